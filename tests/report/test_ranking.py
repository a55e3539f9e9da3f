"""`drugscreen rank` with no setting, against a loopback copy of GDSC2; and its page."""

import re
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import run
from mirror import UNWANTED, invented, ranged_mirror, write_mirror
from pages import check_keyboard, check_paper, check_phone, fragment, methods_text, saved_table
from playwright.sync_api import expect

import drugscreen
from drugscreen.datasets.catalog import SETS

KIND = "--config", "sample_kind=cell_line"
pytestmark = pytest.mark.xdist_group("ranking")
COMMAND = Path(sys.executable).with_name("drugscreen")
ODD_DRUG, ODD_SAMPLE = "</script><b>x", "=1+1 <i>&#"
EXPRESSION, AUC = invented(lines=96)
AUC = AUC.rename(columns={"Drug5": ODD_DRUG})
EXPRESSION.iloc[:4, 90] += 2.5  # sensitive to the first pathway
TPM = (2**EXPRESSION - 1).round(2).set_axis([f"ENSG{j:011}.3" for j in range(1, 61)])


def dates_of_models(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/**/fold*/**/*.npz")}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Later runs have other samples, first as tumours. Gives the folder, and what happened."""
    folder, second = tmp_path_factory.mktemp("rank"), tmp_path_factory.mktemp("second")
    write_mirror(folder / "published", EXPRESSION.iloc[:, :90], AUC[:90])
    TPM[["PUB-95"]].to_csv(folder / "one sample.tsv", sep="\t")
    further = TPM[["PUB-90", "PUB-0", "PUB-91"]].rename(columns={"PUB-91": ODD_SAMPLE})
    further[::-1].to_csv(folder / "further.tsv", sep="\t")
    with ranged_mirror(folder / "published") as (address, sent):
        environment = {"DRUGSCREEN_MIRROR": address, "DRUGSCREEN_CACHE": str(folder / "cache")}
        seen = {"first": run([COMMAND, "rank", "one sample.tsv", *KIND], folder, env=environment)}
        seen |= {"sent first": list(sent), "models": dates_of_models(folder)}
        for receipt in folder.glob("results/downloads/public/*"):
            receipt.write_text("{}")  # renewing these must not end the run
        tumours = "--config", "sample_kind=tumour"
        seen["tumours"] = run([COMMAND, "rank", "further.tsv", *tumours], folder, env=environment)
        shutil.copy(drugscreen.Ranking(folder / "results").page, folder / "tumours.html")
        seen["further"] = run([COMMAND, "rank", "further.tsv", *KIND], folder, env=environment)

        EXPRESSION.iloc[:, 60:].to_csv(second / "expression.csv")
        AUC.iloc[60:, :2].to_csv(second / "auc.csv")
        config = "expression=expression.csv response=auc.csv reference=gdsc2 gene_info=ncbi"
        config += " protocol=screen methods=ensemble n_folds=2 figure_dpi=30"
        run([COMMAND, "run", "--config", *config.split()], second, env=environment)
    return folder, seen | {"sent": sent, "second": second / "results"}


def test_one_file_is_enough_and_the_terminal_shows_its_first_drugs(study):
    folder, seen = study
    needed = [file.name for name in ("gdsc2", "ncbi") for file in SETS[name].files]
    assert {name for name, _ in seen["sent first"]} == set(needed)
    published = sum((folder / "published" / name).stat().st_size for name in needed)
    assert sum(size for _, size in seen["sent first"]) <= published - 2 * UNWANTED
    best = ((AUC - AUC.mean()) / AUC.std()).loc["PUB-95"][:-1].idxmin()
    assert best in seen["first"].partition("PUB-95\n")[2]
    assert "Drug11" not in seen["first"].partition("PUB-95\n")[2]  # which is noise
    assert seen["first"].endswith("Page: results/transfer/ranking.html\n")


def test_further_samples_refit_nothing(study):
    folder, seen = study
    assert len(seen["models"]) == 6 * 13
    assert dates_of_models(folder) == seen["models"]
    table = drugscreen.Ranking(folder / "results").table
    assert list(table.cell_line.unique()) == ["PUB-90", "PUB-0", ODD_SAMPLE]


def test_a_second_study_downloads_nothing_and_its_report_credits_the_data(study):
    _, seen = study
    assert seen["sent"] == seen["sent first"]
    report = (seen["second"] / "report.html").read_text()
    assert SETS["gdsc2"].citation in report
    assert "not for resale" in report
    assert "ERK MAPK signaling" in report
    assert (seen["second"] / "data/identity.tsv").exists()


def column(page, table, number):
    return page.locator(f"#{table}-table tbody tr:visible td:nth-child({number})")


def test_the_page_shows_each_samples_drugs_pathways_genes_and_similar_lines(study, open_alone):
    ranking = drugscreen.Ranking(study[0] / "results")
    page, table = open_alone(ranking.page), ranking.table.set_index("cell_line")
    expect(page.locator("#purpose")).to_contain_text("for choosing experiments")
    expect(page.locator(".warning").first).to_contain_text("is not the published file")
    expect(column(page, "ranking", 2)).to_have_text(list(table.drug["PUB-90"]))
    expect(page.locator("tr.weak")).to_contain_text(["Drug11"])
    expect(page.locator("#finding")).to_contain_text("more sensitive to those on: ERK MAPK")

    page.select_option("#sample", label=ODD_SAMPLE)
    expect(column(page, "ranking", 2)).to_have_text(list(table.drug[ODD_SAMPLE]))
    page.get_by_role("link", name=ODD_DRUG).click()
    expect(page.locator("#drug-name")).to_contain_text(ODD_DRUG)
    genes = ranking.genes.query("cell_line == @ODD_SAMPLE and drug == @ODD_DRUG")
    lines = ranking.similar_lines.query("cell_line == @ODD_SAMPLE").similar_line
    linked = open_alone(ranking.page, "#" + page.url.partition("#")[2])
    for view in (page, linked):
        expect(column(view, "genes", 1)).to_have_text(list(genes.gene))
        expect(column(view, "similar", 1)).to_have_text(list(lines))
    measured = [float(cell) for cell in column(page, "similar", 4).all_inner_texts()]
    assert measured == pytest.approx(list(AUC[ODD_DRUG][lines]), abs=0.006)

    page.select_option("#sample", label="PUB-0")
    expect(page.locator("#finding")).to_contain_text("The screen has this line, as PUB-0")
    page.fill("#search", "mitosis")
    expect(column(page, "ranking", 2)).to_have_count(4)
    with page.expect_download() as saved:
        page.locator("#ranking .save").click()
    assert set(pd.read_csv(saved.value.path()).Pathway) == {"Mitosis"}


def test_the_page_recommends_what_the_table_does_or_says_why_not(study, open_alone):
    ranking = drugscreen.Ranking(study[0] / "results")
    page, without_scripts = open_alone(ranking.page), open_alone(ranking.page, scripts=False)
    for sample, rows in ranking.table.groupby("cell_line"):
        page.select_option("#sample", label=sample)
        said, first = page.inner_text("#finding p >> nth=0"), rows.drug[rows.recommended][:3]
        assert said.startswith("Test first: " if len(first) else "No drug is recommended. The")
        assert {drug for drug in rows.drug if re.search(rf"{drug}\b", said)} == set(first)
        shown = [
            float(cell) for cell in column(page, "ranking", 3).all_inner_texts() if cell != "–"
        ]
        assert shown == sorted(shown, reverse=True)
        by_tissue = saved_table(page, "ranking")[1]["Tissue alone"].replace("", "nan").astype(float)
        assert list(by_tissue) == pytest.approx(list(rows.tissue_percentile), nan_ok=True)
    listed = [
        item.split(" (")[0].split(":")[0]
        for item in without_scripts.locator("ol li").all_inner_texts()
    ]
    assert listed == list(ranking.table.query("recommended").drug)
    assert listed


def test_tumours_get_an_order_and_no_promise(study, open_alone):
    folder, seen = study
    page = open_alone(folder / "tumours.html")
    table = drugscreen.Ranking(folder / "results").table.set_index("cell_line")
    expect(column(page, "ranking", 2)).to_have_text(list(table.drug["PUB-90"]))
    expect(page.locator("body")).to_contain_text("may be no better than chance")
    headings = page.locator("#ranking-table th, #pathways-table th").all_inner_texts()
    assert {"Rank", "Lead"} <= set(headings)
    assert not {"Percentile", "Interval"} & set(headings)
    assert "Test first" not in page.inner_text("body") + seen["tumours"]

    page.get_by_role("link", name=ODD_DRUG).click()
    page.get_by_role("link", name="expect far less").click()
    expect(page.locator("#drug-name")).to_contain_text(ODD_DRUG)


def test_a_link_holds_the_whole_view_and_what_is_saved_names_the_sample(study, open_alone):
    path = study[0] / "tumours.html"  # which has a link within the page
    page = open_alone(path)
    page.select_option("#sample", label="PUB-0")
    page.fill("#search", "erk-mapk")
    page.click("#ranking-table th:has-text('Drug')")
    page.get_by_role("link", name="Drug2", exact=True).click()
    page.get_by_role("link", name="expect far less").click()
    again = open_alone(path, fragment(page))
    expect(column(again, "ranking", 2)).to_have_text(["Drug0", "Drug1", "Drug2", "Drug3"])
    name, genes = saved_table(again, "genes")
    assert name == "PUB-0, Drug2, genes that moved it.csv"
    assert genes.Title[0].startswith("PUB-0, Drug2")
    for _ in range(5):
        page.go_back()
    expect(column(page, "ranking", 2)).to_have_count(12)
    assert page.input_value("#sample") == "PUB-90"


def test_the_methods_paragraph_credits_the_public_data(study, open_alone):
    page = open_alone(drugscreen.Ranking(study[0] / "results").page)
    said = methods_text(page)
    for phrase in ("90 cell lines to 12 drugs", "5-fold", "3 new samples", "were from GDSC2"):
        assert phrase in said
    expect(page.locator("#methods-text")).to_contain_text(SETS["gdsc2"].citation)


def test_the_page_works_by_keyboard_on_a_phone_and_on_paper(study, open_alone):
    path = drugscreen.Ranking(study[0] / "results").page
    check_keyboard(open_alone(path))
    check_phone(open_alone(path, width=360))
    check_paper(open_alone(path))
