"""The report never says that a gene, a line or a drug is not there when it is."""

import numpy as np
import pandas as pd
import pytest
from helpers import small_screen, snakemake, write_inputs
from pages import column, saved_table
from playwright.sync_api import expect

import drugscreen
from drugscreen.models.catalog import FitCatalog
from drugscreen.report import explorer
from drugscreen.report.page import write_report
from drugscreen.settings import load_settings
from drugscreen.store.tables import read_table

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("lookup")]
GENE_INFO = "GeneID\tSymbol\tSynonyms\n2064\tG70\tHER2|NEU|G71\n7157\tG71\t-\n"
ASIDE = [f"note {k}" for k in range(40)]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Eighty genes go with the first drug."""
    folder, rng = tmp_path_factory.mktemp("lookup"), np.random.default_rng(0)
    expression, response = small_screen(["PD-0325901", "B", "Rare"], lines=62, genes=300)
    expression.iloc[3:83] = expression.iloc[0].to_numpy() + rng.normal(0, 1, (80, 62))
    lines = expression.columns
    response = response[(response.drug != "Rare") | response.cell_line.isin(lines[:4])]
    config = write_inputs(folder, expression.iloc[:, 1:], response[response.cell_line != lines[1]])
    models = pd.DataFrame({"ModelID": [f"ACH-{k:06}" for k in range(62)], "CCLEName": lines})
    models.assign(**dict.fromkeys(ASIDE, "x")).to_csv(folder / "Model.csv", index=False)
    (folder / "genes.tsv").write_text(GENE_INFO)
    (folder / "drugs.csv").write_text("alias,drug\nMirdametinib,PD0325901\n")
    names = {"aliases": "Model.csv", "gene_info": "genes.tsv", "drug_aliases": "drugs.csv"}
    config |= {key: str(folder / name) for key, name in names.items()}
    config |= {"protocol": "screen", "methods": "ridge", "n_folds": 3, "figure_dpi": 30}
    config["results"] = str(folder / "results")
    snakemake(folder, "all", "list_genes", **config)
    return folder / "results", config


def test_every_gene_that_was_found_is_found_on_the_page(study, open_alone):
    found = read_table(study[0] / "associations.tsv").query("found and drug == 'PD-0325901'")
    assert len(found) > 70
    page = open_alone(study[0] / "report.html", "#drug=PD-0325901")
    assert list(saved_table(page, "genes")[1].Gene) == list(found.gene)
    page.fill("#gene", found.gene.iloc[65])
    assert column(page, "gene") == ["PD-0325901"]
    assert float(column(page, "gene", 3)[0]) == pytest.approx(found.q.iloc[65], rel=0.05, abs=5e-4)


def test_a_gene_is_found_by_its_id_or_a_synonym_that_is_no_other_genes_name(study, open_alone):
    page = open_alone(study[0] / "report.html")
    for typed, gene in {"her-2": "G70", "2064": "G70", "G71": "G71"}.items():
        page.fill("#gene", typed)
        expect(page.locator("#gene-plots .xtitle")).to_have_text([gene])


def test_a_gene_with_no_room_on_the_page_is_still_known(study, open_alone, tmp_path, monkeypatch):
    plan = FitCatalog.of(load_settings(study[1]))
    plan.out.report = tmp_path / "small/report.html"
    monkeypatch.setattr(explorer, "MOST_VALUES", 60 * 10)
    write_report(plan.out, plan.settings)
    page = open_alone(plan.out.report, "#gene=G299")
    expect(page.locator("#gene-view")).to_contain_text("no room for its values")


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("line0", "LINE-0_LUNG was screened, but was matched to no expression"),
        ("LINE-1_SKIN", "has expression, but was matched to no screened line"),
        ("ach-000002", "LINE-2_BONE: "),
        ("INE-61", "These contain it: LINE-61_SKIN."),
        ("HeLa", "No line of that name was tested."),
    ],
)
def test_a_line_is_told_as_it_is(study, open_alone, typed, said):
    page = open_alone(study[0] / "report.html", f"#line={typed}")
    expect(page.locator("#line-view")).to_contain_text(said)


def test_a_drug_is_found_by_any_name_and_one_set_aside_says_why(study, open_alone):
    page = open_alone(study[0] / "report.html")
    for typed in ("pd0325901", "PD 0325901", "mirdametinib"):
        page.fill("#search", typed)
        assert column(page, "drug") == ["PD-0325901"]
    page.fill("#search", "rare")
    expect(page.locator("#drug-whole .count")).to_contain_text("Rare was set aside: ")


def test_the_terminal_counts_many_ignored_columns_and_check_txt_names_them(study):
    said = snakemake(study[0].parent, "check", **study[1])
    assert "`aliases`: 40 columns, which data/check.txt lists." in said
    assert ASIDE[-1] not in said
    assert all(repr(name) in (study[0] / "data/check.txt").read_text() for name in ASIDE)


def test_the_target_list_genes_lists_the_genes_of_ridge(study):
    first = drugscreen.load(study[0]).biomarkers.query("drug == 'B' and rank == 1")
    assert first[["method", "gene"]].to_numpy().tolist() == [["ridge", "G1"]]
    alone = study[1] | {"methods": "tissue_mean"}
    assert "has no biomarkers" in snakemake(study[0].parent, "list_genes", ok=False, **alone)
