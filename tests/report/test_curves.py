"""One study of wells, with awkward names, from its download to its curves and its report."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SMALL, fit_dates, run, serve, small_screen, snakemake
from numpy.testing import assert_allclose
from plates import by_curve, plates
from playwright.sync_api import expect

import drugscreen
from drugscreen.cohort.stored import Cohort
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("curves")]
DRUGS = ["</script><b>x", "=1+1"]
EXPRESSION = small_screen(lines=21)[0].add_prefix("<i>")
IC50S = 10 ** (6 - EXPRESSION[:2].T.set_axis(DRUGS, axis=1))
FAILED = EXPRESSION.columns[-1]
CONFIG = SMALL | {"expression": "expression.csv", "protocol": "screen", "methods": "ridge"}
CONFIG |= {"figure_dpi": 30, "compare_to": EXPRESSION.columns[0]}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("curves")
    wells = plates(IC50S, noise=0.03)
    wells = wells.mask(wells.cell_line == FAILED, plates(IC50S, noise=0.4))
    wells.to_csv(folder / "wells.csv", index=False)
    EXPRESSION.to_csv(folder / "expression.csv")
    with serve(folder=folder) as address:
        config = CONFIG | {"response": f"{address}/wells.csv"}
        snakemake(folder, **config)
    return folder, config


@pytest.fixture(scope="module")
def alone(study):
    command = [Path(sys.executable).with_name("drugscreen"), "curves", "wells.csv", "-o", "alone"]
    command += ["--config", f"compare_to={CONFIG['compare_to']}"]
    assert "1 of 21 plates have a Z′ under 0.3" in run(command, study[0])
    return drugscreen.CurveResults(study[0] / "alone")


def observed(folder):
    table = read_table(folder / "results/predictions.tsv")
    return table.pivot_table("observed", "cell_line", "drug")


def test_a_run_has_the_commands_tables_and_predicts_their_areas(study, alone):
    in_the_run = drugscreen.CurveResults(study[0] / "results")
    pd.testing.assert_frame_equal(in_the_run.curves, alone.curves)
    pd.testing.assert_frame_equal(in_the_run.plates, alone.plates)
    pd.testing.assert_frame_equal(in_the_run.shifts, alone.shifts)
    assert len(list(in_the_run.folder.glob("figures/dose_response/[!.]*"))) == 4
    assert_allclose(observed(study[0]), by_curve(alone, "area"))
    summary = read_table(study[0] / "results/summary.tsv").set_index("drug")
    assert_allclose(summary.ceiling[DRUGS], alone.drugs.set_index("drug").ceiling[DRUGS])


def test_reruns_follow_the_response_the_threshold_and_the_file(study, alone, tmp_path):
    folder, config = shutil.copytree(study[0], tmp_path / "study"), study[1]
    results, target = folder / "results", "results/summary.tsv"
    assert "Nothing to be done" in snakemake(folder, **config)

    before = fit_dates(results)
    snakemake(folder, target, **config, response_column="ic50", log_response=True)
    assert fit_dates(results) != before
    assert_allclose(observed(folder), np.log(by_curve(alone, "ic50")))

    snakemake(folder, "curves", **config | {"compare_to": None}, min_z_prime=-9)
    assert read_table(results / "plates.tsv").passed.all()
    with pytest.raises(drugscreen.InputError, match=r"shifts\.tsv is out of date"):
        drugscreen.load(results).table("shifts")

    by_curve(alone, "area").to_csv(folder / "areas.csv")
    snakemake(folder, "check", **config | {"response": "areas.csv"})
    assert not Cohort(Layout(results)).description.has_wells
    with pytest.raises(drugscreen.InputError, match="curves"):
        drugscreen.load(results).table("curves")


def cards(page, kind="curve"):
    return page.locator(f"#{kind}-cards figure > b").all_text_contents()


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_shows_curves_by_drug_and_by_line(open_alone, alone, width):
    page = open_alone(alone.page, width=width)
    assert page.evaluate("document.documentElement.scrollWidth") == width
    page.select_option("#curve-drug", label=DRUGS[0])
    page.click("#curve-more")
    areas = by_curve(alone, "area")[DRUGS[0]].sort_values(ascending=False)
    assert cards(page) == [f"{line} · {DRUGS[0]}" for line in areas.index]

    curve = alone.curves.query("ic50_bound == ''").iloc[0]
    page.select_option("#curve-drug", label="All")
    page.select_option("#curve-line", label=curve.cell_line)
    assert len(cards(page)) == 2
    card = page.locator("#curve-cards figure", has_text=curve.drug)
    expect(card).to_contain_text(f"IC50 {curve.ic50:.3g} µM")
    assert card.locator("circle, path.outlier").count() == 18


def test_the_failed_plate_comes_first_and_a_well_leads_to_its_curve(open_alone, alone):
    page = open_alone(alone.page)
    assert cards(page, "plate")[0] == f"P20, {FAILED}"
    page.fill("#plate-search", "P3,")
    page.locator("#plate-cards rect", has_text="C5,").click()
    assert cards(page) == [f"{EXPRESSION.columns[3]} · {DRUGS[1]}"]


def test_in_the_report_a_point_leads_to_its_curve(open_alone, study):
    page = open_alone(study[0] / "results/report.html")
    expect(page.locator("#shifts-table tbody tr")).to_have_count(38)
    assert "Ceiling" in page.locator("#drug-table th").all_text_contents()
    page.locator("#drug-plot").scroll_into_view_if_needed()
    box = page.locator("#drug-plot .point").first.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page.locator("#curve-count")).to_have_text("1 curve")
    expect(page.locator("#curve-cards figure")).to_be_in_viewport()
    line, drug = page.input_value("#line"), page.text_content("#drug-name")
    assert cards(page) == [f"{line} · {drug}"]
