"""One strict study, with awkward names and paths, from download to report and prediction."""

import functools
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import SMALL, run, serve, small_screen, snakemake, write_inputs
from matplotlib.image import imread
from numpy.testing import assert_allclose
from pages import (
    check_keyboard,
    check_paper,
    check_phone,
    column,
    download,
    fragment,
    methods_text,
    saved_table,
)
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from drugscreen.models.stored import Verdict
from drugscreen.report.workbooks import write_sheets
from drugscreen.store.tables import read_table

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]
DRUGS = ["</script><b>x", "=1+1", "A/B, 2:1", r"$\β$ $(touch oops)", "abc", "ABC"]
RESULTS = "my 'results' $(touch oops)"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    expression, response = small_screen(DRUGS)
    expression = expression.add_prefix("<b>")
    response["cell_line"] = "<b>" + response.cell_line
    (folder / "targets.csv").write_text("drug,target,pathway\n=1+1,@MEK,MAPK signalling\n")
    write_inputs(folder / "in {put}", expression.rename(index={"G0": "<i>gene"}), response)
    config = SMALL | {"protocol": "strict", "methods": "bayes_enet,horseshoe,tissue_mean"}
    config |= {"folds": "1,2", "horseshoe_sweeps": 4, "horseshoe_burn_in": 0, "n_mu_dense": 4}
    config |= {"results": RESULTS, "label": "<script>alert(1)</script>", "figure_dpi": 60}
    with serve(folder=folder / "in {put}") as address:
        config |= {"expression": f"{address}/expression.csv", "response": "in {put}/response.csv"}
        config |= {"drug_targets": "targets.csv", "new_expression": config["expression"]}
        assert "45 cell lines matched" in snakemake(folder, "check", **config)
        assert not (folder / RESULTS / "fits").exists()
        snakemake(folder, "all", "drug_figures", **config)
    return folder, config


def test_names_keep_their_spelling_and_run_nothing(study):
    results = study[0] / RESULTS
    for table in ("summary", "predictions", "biomarkers", "data/drugs"):
        assert set(read_table(results / f"{table}.tsv").drug) == set(DRUGS)
    assert not list(study[0].rglob("oops"))
    predictions = read_table(results / "predictions.tsv")
    assert set(predictions.method[predictions.lower.notna()]) == {"bayes_enet"}


def test_the_workbook_holds_the_tables_and_no_formula(study):
    book = openpyxl.load_workbook(study[0] / RESULTS / "tables.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= set("snb")
    summary = read_table(study[0] / RESULTS / "summary.tsv")
    rows = list(book["summary"].values)[1:]
    assert [row[0] for row in rows] == list(summary.drug)
    assert [row[2] for row in rows] == pytest.approx(list(summary.median_r))


def test_every_figure_is_drawn_as_png_and_pdf(study):
    figures = list((study[0] / RESULTS / "figures").rglob("*.png"))
    assert len(figures) == 5 + 3 * len(DRUGS)
    for path in figures:
        assert imread(path)[..., :3].std() > 0.05
        pdf = path.with_suffix(".pdf").read_bytes()
        assert pdf.startswith(b"%PDF")
        assert (b"/CIDFontType2" in pdf, b"/Type3" in pdf) == (True, False)


@pytest.fixture
def visit(open_alone, study):
    open_report = functools.partial(open_alone, study[0] / RESULTS / "report.html")
    open_report.results = study[0] / RESULTS
    return open_report


def saved(page, button):
    with page.expect_download() as download:
        button.click()
    return pd.read_csv(download.value.path(), keep_default_na=False)


@pytest.mark.parametrize(("width", "scripts"), [(1280, True), (360, True), (1280, False)])
def test_the_findings_and_figures_show_and_names_stay_text(visit, width, scripts):
    page = visit(width=width, scripts=scripts)
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 3
    assert page.locator("b, i, link").count() == 0
    assert set(column(page, "drug")) == set(DRUGS)
    assert page.locator("#search").is_visible() == scripts
    assert page.evaluate(
        "[...document.querySelectorAll('nav a')].every(a => document.querySelector(a.hash))"
    )
    for phrase in (
        "<script>alert(1)</script>",
        "<i>gene",
        "Over 6 drugs",
        "kept as different drugs: 'abc', 'ABC'",
        "45 cell lines matched",
        "Low is sensitive, as for AUC",
        "12 of 36 fits did not converge",
        "prediction intervals of Bayesian elastic net",
        "45 samples were predicted",
        "Which drugs?",
        "<i>gene (strong) for </script><b>x",
    ):
        assert phrase in page.inner_text("body")


def test_on_a_phone_the_scores_and_verdicts_are_on_screen(visit):
    page = visit(width=360)
    for k in (2, 3):
        box = page.locator(f"#drug-table tbody tr > :nth-child({k})").first.bounding_box()
        assert box["x"] + box["width"] <= 360
    assert set(column(page, "drug", 3)) <= set(Verdict)


def test_any_gene_is_plotted_against_any_drug_however_it_is_spelt(visit):
    page, (expression, response) = visit(), small_screen(DRUGS)
    page.select_option("#against", "abc")
    page.fill("#gene", "g-39")
    assert "not found for any drug" in page.inner_text("#gene-view")
    traces = page.evaluate("document.getElementById('gene-plot-0').data")
    points = sorted(pair for trace in traces for pair in zip(trace["y"], trace["x"], strict=True))
    own = response.query("drug == 'abc'")
    truth = dict(zip(own.AUC, expression.loc["G39", own.cell_line], strict=True))
    assert len(points) == 30  # two folds of three
    for y, x in points:
        assert any(abs(y - b) < 0.006 and abs(x - a) < 0.02 for b, a in truth.items())
    page.fill("#gene", "absent")
    assert page.inner_text("#gene-view") == "There is no gene of that name."
    line = read_table(visit.results / "predictions.tsv").cell_line[0]
    page.fill("#line", line.lower().replace("-", " "))
    assert column(page, "line")


def test_search_sort_and_save(visit, study):
    page = visit()
    summary = read_table(study[0] / RESULTS / "summary.tsv").query("method == 'bayes_enet'")
    for ascending in (False, True):
        page.click("#drug-table th:has-text('R²')")
        assert column(page, "drug") == list(summary.sort_values("r2", ascending=ascending).drug)
    save = page.locator("div:has(> #drug-table) + button")
    table = saved(page, save)
    assert set(table.Drug) == set(DRUGS) - {"=1+1"} | {"'=1+1"}
    assert list(table["R²"]) == pytest.approx(sorted(summary.r2))

    page.fill("#search", "mapk SIGNAL")
    assert column(page, "drug") == ["=1+1"]
    assert saved(page, save)[["Target", "Pathway"]].to_numpy().tolist() == [
        ["'@MEK", "MAPK signalling"]
    ]
    assert column(visit("#" + page.url.split("#")[1]), "drug") == ["=1+1"]


def test_choose_hover_and_look_up(visit, study):
    page, drug = visit(), DRUGS[0]
    table = read_table(study[0] / RESULTS / "predictions.tsv").query("method == 'bayes_enet'")
    own = table[table.drug == drug].set_index("cell_line")
    page.locator("#drug-table").get_by_text(drug).click()
    assert page.inner_text("#drug-name") == drug
    assert (column(page, "genes")[0], len(column(page, "similar"))) == ("<i>gene", 5)
    assert page.locator("#drug-plot .point").count() == len(own)
    found = saved(page, page.get_by_text("Save these predictions")).set_index("cell_line")
    assert_allclose(
        found.loc[own.index, "observed":"upper"], own.loc[:, "observed":"upper"], atol=0.011
    )

    page.locator("#drug-plot").scroll_into_view_if_needed()
    boxes = [point.bounding_box() for point in page.locator("#drug-plot .point").all()]
    top, line = min(boxes, key=lambda box: box["y"]), own.observed.idxmax()
    page.mouse.move(top["x"] + 3, top["y"] + 3, steps=3)
    expect(page.locator(".hovertext")).to_contain_text(line)
    assert "<b>" in line

    page.mouse.click(top["x"] + 3, top["y"] + 3)
    expect(page.locator("#line")).to_have_value(line)
    assert column(page, "line")[-1] == drug  # it resists this drug most
    page.fill("#gene", "g1")
    assert column(page, "gene")[0] == DRUGS[1]

    again = visit("#" + page.url.split("#")[1])
    assert again.inner_text("#drug-name") == drug
    assert [column(again, view) for view in ("gene", "line")] == [
        column(page, view) for view in ("gene", "line")
    ]


def test_a_link_holds_the_whole_view_and_back_undoes_each_choice(visit):
    page = visit()
    at_first = column(page, "drug")
    page.locator("#drug-table").get_by_role("link", name="A/B, 2:1").click()
    page.click("#scores-table th:has-text('RMSE')")
    page.locator("#gene").press_sequentially("G39")
    page.fill("#search", "abc")
    page.click("#settings summary")
    page.locator("nav").get_by_role("link", name="Calibration").click()

    def state(one):
        shown = one.inner_text("#drug-name"), one.input_value("#gene"), column(one, "drug")
        return *shown, column(one, "scores"), one.locator("#config-table").is_visible()

    again = visit(fragment(page))
    assert state(again) == state(page)
    assert state(page)[:2] == ("A/B, 2:1", "G39")
    assert column(page, "scores")[0] != "Bayesian elastic net"
    expect(again.locator("#calibration")).to_be_in_viewport()
    link = page.locator("nav").get_by_role("link", name="Data")
    link.focus()  # as when it is copied
    assert state(visit(link.get_attribute("href"))) == state(page)

    for _ in range(4):
        page.go_back()
    assert state(page)[:3] == ("A/B, 2:1", "", at_first)
    page.go_back()
    page.go_back()
    assert page.inner_text("#drug-name") == at_first[0]


def test_an_older_link_still_works_and_an_unknown_drug_is_named(visit):
    page = visit("#drug=abc&sort=0,descending")
    assert (page.inner_text("#drug-name"), column(page, "drug")[0].lower()) == ("abc", "abc")
    expect(page.locator("#address-warning")).to_be_hidden()
    expect(visit("#drug=gone").locator("#address-warning")).to_contain_text("“gone”")


def test_what_is_saved_names_its_drug(visit):
    page = visit("#drug=A%2FB%2C+2%3A1")
    name, table = saved_table(page, "scores")
    assert name == "A B, 2 1, all methods.csv"
    assert set(table.Title) == {"A/B, 2:1, all methods (<script>alert(1)</script>)"}
    page.evaluate("""() => {
      const draw = Plotly.toImage;
      Plotly.toImage = (plot, size) => ((window.drawn = plot.layout.title), draw(plot, size));
    }""")
    picture = download(page, page.locator("#drug-plot-save"))
    assert picture.suggested_filename == "A B, 2 1, observed against predicted.png"
    assert page.evaluate("drawn.text").startswith("A/B, 2:1")
    assert imread(picture.path(), "png")[:120, :, :3].std() > 0.05  # where the title is


def test_a_saved_picture_has_its_whole_legend(visit):
    page = visit("#drug=abc")
    page.evaluate("""() => {
      const tissue = (_, k) => ({ x: [0], y: [0], mode: "markers", name: `T${k}` });
      Plotly.addTraces("drug-plot", Array.from({ length: 40 }, tissue));
      const draw = Plotly.toImage;
      Plotly.toImage = (plot, size) => ((window.saved = [plot, size]), draw(plot, size));
    }""")
    download(page, page.locator("#drug-plot-save"))
    last_entry_ends, height = page.evaluate("""async () => {
      const [{ data, layout }, { width, height }] = saved;
      const box = document.body.appendChild(document.createElement("div"));
      await Plotly.newPlot(box, data, { ...layout, width, height });
      const last = [...box.querySelectorAll(".legendtext")].at(-1).getBoundingClientRect();
      return [last.bottom - box.getBoundingClientRect().top, height - layout.margin.b];
    }""")
    assert 40 * 15 < last_entry_ends <= height


def test_a_small_q_is_not_shown_as_zero(visit):
    page = visit("#drug=abc")
    q = read_table(visit.results / "associations.tsv").query("drug == 'abc'").q.min()
    assert q < 1e-5
    assert float(column(page, "genes", 3)[0]) == pytest.approx(q, rel=0.05)
    summary = read_table(visit.results / "summary.tsv").query("method == 'bayes_enet'")
    shown = sorted(map(float, column(page, "drug", 6)))
    assert shown[0] == pytest.approx(summary.q.min(), rel=0.05)
    assert shown[0] < 0.001


def test_a_line_whose_fold_was_not_run_is_not_called_untested(visit):
    held_out = set(read_table(visit.results / "predictions.tsv").query("drug == 'abc'").cell_line)
    page = visit()
    page.fill(
        "#line", min(set(read_table(visit.results / "data/cell_lines.tsv").cell_line) - held_out)
    )
    assert "fold was not run" in page.inner_text("#line-view")


def test_the_methods_paragraph_says_what_this_run_did(visit):
    said = methods_text(visit())
    for phrase in (
        "(AUC) of 45 cell lines to 6 drugs",
        "expression of 40 genes",
        "3-fold cross-validation over cell lines, with folds drawn for each drug",
        "Only 2 of the folds were run",
        "(Michoel 2018); horseshoe",
        "up to 20 genes",
        "Of 36 fits, 12 did not converge",
        "To predict the 45 samples",
        f"NumPy {np.__version__}",
    ):
        assert phrase in said
    assert "ensemble" not in said


def test_it_works_by_keyboard_on_a_phone_and_on_paper(visit):
    page = visit("#gene=G1&at=nowhere")
    check_keyboard(page)
    page.locator("#drug-table").get_by_role("link", name="abc", exact=True).press("Enter")
    assert page.evaluate("document.activeElement.id") == "drug-view"
    check_paper(page)
    check_phone(visit("#gene=G1", width=360))


def test_train_then_predict(study):
    folder, config = study
    snakemake(folder, "train", **config | {"methods": "null"})
    command = [Path(sys.executable).with_name("drugscreen"), "predict", f"{RESULTS}/models"]
    run([*command, "in {put}/expression.csv", "-o", "new.tsv"], folder)
    table = read_table(folder / "new.tsv")
    assert table.groupby("drug").upper.count().to_dict() == dict.fromkeys(DRUGS, 45)


def test_snakemakes_own_report_has_captions(study, tmp_path):
    folder, config = study
    snakemake(folder, "--report", tmp_path / "report.zip", **config)
    with zipfile.ZipFile(tmp_path / "report.zip") as archive:
        assert b"A constant prediction scores" in archive.read("report/report.html")
        assert any(name.endswith("figure3a.png") for name in archive.namelist())


def test_a_workbooks_cells_are_those_that_xlsxwriter_would_write(tmp_path):
    texts = ["=1+1", " <a&b> ", "\x1b[31m", "_x0041_", "é\n2", "", "697"]
    table = pd.DataFrame({"text": texts, "flag": [True, False] * 3 + [None], "count": range(7)})
    table["number"] = [0.1, -1e-300, np.nan, np.inf, 1 / 3, 1e22, 0.0]
    write_sheets(tmp_path / "ours.xlsx", {"one": table}, "")
    options = {"engine_kwargs": {"options": {"strings_to_formulas": False}}, "index": False}
    table.to_excel(tmp_path / "theirs.xlsx", engine="xlsxwriter", **options)
    ours, theirs = (
        CalamineWorkbook.from_path(tmp_path / f"{name}.xlsx")
        .get_sheet_by_index(0, load_merged_cells=False)
        .to_python()
        for name in ("ours", "theirs")
    )
    assert ours == theirs
    assert [row[0] for row in ours[1:]] == texts
