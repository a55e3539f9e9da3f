"""The figures, workbook and overlay of curves from several experiments."""

import re
import shutil
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.textpath import TextPath
from numpy.testing import assert_allclose
from plates import repeats
from playwright.sync_api import expect

import drugscreen
from drugscreen.report import pictures
from drugscreen.report.figures import overlay

pytestmark = pytest.mark.xdist_group("curve_outputs")
LINES = {"parent": 1, "_clone $1$": 5, "=<b>\x01": 2}
DRUGS = ["A/1", "B"]
WELLS = pd.concat(
    repeats(fold * np.array([0.03, 0.05, 0.1]), line, drug, seed=fold)
    for line, fold in LINES.items()
    for drug in DRUGS
)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return drugscreen.curves(WELLS, tmp_path_factory.mktemp("lab"), compare_to="parent")


@pytest.fixture
def copy(results, tmp_path):
    return shutil.copytree(results.folder, tmp_path / "copy")


def texts(svg):
    return [text.text for text in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


def figures(folder):
    return sorted(path.name for path in (folder / "figures/dose_response").iterdir())


def test_each_drug_has_a_figure_whose_text_is_text(results):
    assert len(figures(results.folder)) == 4
    path = results.folder / "figures/dose_response/B.svg"
    ic50 = results.curves.set_index(["drug", "cell_line"]).ic50["B", "_clone $1$"]
    wanted = {"B", "Dose (µM)", "Relative viability", "Mean ± SD of 3 experiments."}
    assert wanted | {f"_clone $1$ (IC50 {ic50:.2g} µM)"} <= set(texts(path))
    pdf = path.with_suffix(".pdf").read_bytes()
    assert b"/CIDFontType2" in pdf
    assert b"/Type3" not in pdf


def test_a_figure_widens_with_its_legend(tmp_path):
    names, pages, labels = ["a", "a, with Vemurafenib + Trametinib"], [], []
    for k, name in enumerate(names):
        folder = drugscreen.curves(repeats([0.1], name), tmp_path / str(k)).folder
        pdf = (folder / "figures/dose_response/X.pdf").read_bytes()
        pages.append(float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]))
        labels.append(TextPath((0, 0), f"{name} (", size=7.5).get_extents().width)
    assert np.diff(pages) == pytest.approx(np.diff(labels), abs=1)


def test_the_points_are_the_mean_and_sd_of_the_experiments(tmp_path, monkeypatch):
    drawn, style = [], dict(matplotlib.rcParams)
    monkeypatch.setattr(overlay, "_save", lambda figure, paths: drawn.append(figure))
    drugscreen.curves(WELLS, tmp_path, figure_drugs="B", figure_lines="parent")
    ((points, (lower, upper), _),) = drawn[0].axes[0].containers
    days = WELLS.query("drug == 'B' and cell_line == 'parent'")
    days = days.pivot_table("viability", "dose_uM", "experiment")
    assert_allclose(
        points.get_xydata().astype(float).T, [np.log10(days.index), days.mean(axis=1)], atol=1e-8
    )
    assert_allclose((upper.get_ydata() - lower.get_ydata()).astype(float), 2 * days.std(axis=1))
    assert dict(matplotlib.rcParams) == style


def test_of_many_lines_a_few_are_spread_from_end_to_end():
    table = pd.DataFrame({"drug": "X", "cell_line": range(15), "area": np.arange(15)[::-1]})
    assert list(table.area[pictures.chosen_curves(table)]) == [14, 12, 10, 8, 6, 4, 2, 0]


def test_the_workbook_has_the_tables_and_explains_every_column(results):
    sheets = pd.read_excel(results.folder / "curves.xlsx", sheet_name=None)
    assert_allclose(sheets["curves"].ic50_upper, results.curves.ic50_upper)
    assert_allclose(sheets["shifts"].p, results.shifts.p)
    assert sheets["curves"].cell_line[2].startswith("=<b>")
    explained = sheets.pop("columns").dropna().groupby("sheet").column.agg(list)
    assert explained.to_dict() == {k: list(v.columns) for k, v in sheets.items() if k != "notes"}


def test_what_a_later_run_does_not_make_is_removed_unless_it_was_edited(copy):
    (copy / "figures/dose_response/B.svg").write_text("edited")
    later = drugscreen.curves(WELLS, copy, figure_drugs=[])
    assert figures(copy) == ["B.svg"]
    with pytest.raises(drugscreen.InputError, match="with `compare_to`"):
        _ = later.shifts


@pytest.mark.parametrize(
    "name", ["curves.xlsx", "experiments.tsv", "shifts.tsv", "figures/dose_response/B.svg"]
)
def test_a_file_of_the_users_is_kept_before_it_is_replaced(copy, name, caplog):
    (copy / name).write_text("mine")
    drugscreen.curves(WELLS[WELLS.experiment < 3], copy, compare_to="parent")
    assert [path.read_text() for path in copy.glob(f"kept/*/{name}")] == ["mine"]
    assert f"'{name}' may be replaced" in caplog.text
    assert (copy / name).read_bytes() != b"mine"


@pytest.mark.parametrize("key", ["figure_drugs", "figure_lines"])
def test_an_unknown_name_for_the_figures_is_refused(tmp_path, key):
    with pytest.raises(drugscreen.InputError, match=f"in `{key}`: 'none such'"):
        drugscreen.curves(WELLS, tmp_path, **{key: "none such"})


def test_the_page_overlays_the_ticked_curves_and_saves_them(open_alone, results):
    page = open_alone(results.page, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(page.locator("#shifts-table tbody tr")).to_have_count(4)
    expect(page.locator("#overlay-figure polyline")).to_have_count(3)
    page.get_by_label("_clone $1$", exact=True).uncheck()
    expect(page.locator("#overlay-figure polyline")).to_have_count(2)
    with page.expect_download() as download:
        page.click("#overlay-save")
    saved = texts(download.value.path())
    assert {"A/1", "Dose (µM)", "Relative viability", "Mean ± SD of 3 experiments."} <= set(saved)
    assert [text.split(" (")[0] for text in saved if "IC50" in text] == ["parent", "=<b> "]

    page.select_option("#curve-drug", label="All")
    page.select_option("#curve-line", label="parent")
    labels = page.locator("#overlay-choices label").all_text_contents()
    assert sorted(map(str.strip, labels)) == DRUGS


def test_the_page_has_the_same_points_as_the_saved_figure(open_alone, results):
    page = open_alone(results.page)
    points = page.evaluate("""() => {
        const k = [...Array(curves.drug.size).keys()].find((k) => curveName(k) === "parent · B");
        return doseMeans(k, wellsOfCurves([k], "viability").get(k), "viability");
    }""")
    days = WELLS.query("drug == 'B' and cell_line == 'parent'")
    days = days.pivot_table("viability", "dose_uM", "experiment")
    expected = np.log10(days.index), days.mean(axis=1), days.std(axis=1)
    assert_allclose(pd.DataFrame(points).T, expected, atol=1e-3)  # the page holds three decimals


def test_the_pages_means_are_those_of_the_experiments(open_alone, results):
    page = open_alone(results.page)
    found = pd.DataFrame(
        page.evaluate("doseMeans(0, wellsOfCurves([0], 'viability').get(0), 'viability')")
    )
    days = WELLS.query("drug == 'A/1' and cell_line == 'parent'")
    days = days.pivot_table("viability", "dose_uM", "experiment")
    assert_allclose(found[["mean", "sd"]].T, [days.mean(axis=1), days.std(axis=1)], atol=0.001)
