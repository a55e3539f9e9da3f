"""Ways in which an old result could pass for a current one."""

import os
import shutil
import time
from contextlib import chdir

import pandas as pd
import pytest
from helpers import (
    SMALL,
    fit_dates,
    make_cohort,
    remedy_in,
    serve,
    small_screen,
    snakemake,
    write_inputs,
)
from numpy.testing import assert_allclose

import drugscreen
from drugscreen.cohort.stored import Cohort
from drugscreen.core.notes import InputError
from drugscreen.models import fitting
from drugscreen.store.files import read_npz
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("stale")]
CONFIG = SMALL | {"expression": "expression.csv", "response": "response.csv", "protocol": "screen"}
CONFIG |= {"methods": "ensemble", "figure_dpi": 30}
SUMMARY = "results/summary.tsv"
TEN_MINUTES = 600


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stale")
    write_inputs(folder, *small_screen())
    snakemake(folder, **CONFIG)
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study")


def reverse_the_screen(folder):
    expression, response = small_screen()
    write_inputs(folder, expression, response.assign(AUC=20 - response.AUC))
    return 20 - response.query("drug == 'A'").set_index("cell_line").AUC


def date_ahead(*paths):
    for path in paths:
        os.utime(path, (time.time() + TEN_MINUTES,) * 2)


def assert_predicts(folder, truth):
    table = read_table(folder / "results/predictions.tsv").query("drug == 'A'")
    assert_allclose(table.observed, truth[table.cell_line])
    assert table.predicted.corr(table.observed) > 0.5


def test_a_job_that_outlives_its_driver_stamps_fits_with_the_data_it_loaded(tmp_path, monkeypatch):
    expression, response = small_screen()
    plan = make_cohort(tmp_path, expression, response)
    fit_method = fitting.fit_method

    def while_the_screen_is_corrected(*arguments):
        make_cohort(tmp_path, expression, response.assign(AUC=20 - response.AUC))
        return fit_method(*arguments)

    monkeypatch.setattr(fitting, "fit_method", while_the_screen_is_corrected)
    fitting.fit_folds(plan.out, plan.settings, ["A", "B"], ["ridge"], [1, 2, 3])
    for drug in "AB":
        with pytest.raises(InputError, match="was fitted with another data"):
            plan.read(drug, 3, "ridge")


@pytest.mark.parametrize("part", ["cohort", "arrays", "expression"])
def test_a_cohort_that_is_half_rewritten_is_refused(tmp_path, part):
    old, new = (make_cohort(tmp_path / str(k), *small_screen(seed=k)).out for k in (0, 1))
    shutil.copy(getattr(new, part), getattr(old, part))
    with pytest.raises(InputError, match="do not belong together"):
        Cohort(old)


def test_results_dated_ahead_follow_a_changed_screen(study):
    date_ahead(*(study / "results").rglob("*"))
    truth = reverse_the_screen(study)
    snakemake(study, SUMMARY, **CONFIG)
    assert_predicts(study, truth)
    assert "Nothing to be done" in snakemake(study, SUMMARY, **CONFIG)


def test_a_changed_input_that_is_dated_ahead_is_read_once(study):
    truth = reverse_the_screen(study)
    date_ahead(study / "response.csv")
    snakemake(study, SUMMARY, **CONFIG)
    assert_predicts(study, truth)
    assert "Nothing to be done" in snakemake(study, SUMMARY, **CONFIG)


def test_without_snakemakes_records_a_finished_study_has_nothing_to_do(study):
    shutil.rmtree(study / ".snakemake")
    assert "Nothing to be done" in snakemake(study, **CONFIG)


def test_without_them_a_changed_screen_stops_the_run_with_its_remedy(study):
    shutil.rmtree(study / ".snakemake")
    truth = reverse_the_screen(study)
    os.utime(study / "response.csv", (0, 0))
    said = snakemake(study, ok=False, **CONFIG)
    assert "were made with another 'response'" in said
    snakemake(study, *remedy_in(said), **CONFIG)
    assert_predicts(study, truth)
    assert "Nothing to be done" in snakemake(study, **CONFIG)


@pytest.mark.parametrize("target", ["all", "train"])
def test_without_them_a_changed_setting_stops_the_run_with_its_remedy(study, target):
    shutil.rmtree(study / ".snakemake")
    changed = CONFIG | {"interval_level": 0.5}
    said = snakemake(study, target, ok=False, **changed)
    assert "were made with another 'interval_level'" in said
    snakemake(study, target, *remedy_in(said), **changed)
    assert read_npz(study / "results/models/A/ensemble.npz")["settings"]["interval_level"] == 0.5
    assert "Nothing to be done" in snakemake(study, target, **changed)


def test_the_tables_are_not_made_of_outdated_fits(study):
    shutil.rmtree(study / ".snakemake")
    (study / SUMMARY).unlink()
    said = snakemake(study, SUMMARY, ok=False, **CONFIG, seed=2)
    assert "ensemble.npz was fitted with another seed" in said
    assert not (study / SUMMARY).exists()


def test_from_python_the_remedy_is_followed(study):
    shutil.rmtree(study / ".snakemake")
    truth = reverse_the_screen(study)
    with chdir(study):
        drugscreen.run(cores=2, **CONFIG)
    assert_predicts(study, truth)


def test_a_study_whose_records_are_deleted_is_read_again_and_not_refitted(study):
    before = fit_dates(study / "results")
    shutil.rmtree(study / "results/records")
    assert "rule report" in snakemake(study, **CONFIG)
    assert fit_dates(study / "results") == before
    assert len(drugscreen.load(study / "results").summary) == 2


def test_under_screen_a_job_is_a_fold_and_fewer_drugs_leave_the_whole_studys_fits(study):
    before, whole = fit_dates(study / "results"), read_table(study / "results/predictions.tsv")
    assert {name for name in before if name.startswith("fits")} == {
        f"fits/all.drugs/fold{fold}/ensemble" for fold in (1, 2, 3)
    }
    snakemake(study, **CONFIG, drugs="B")
    part = read_table(study / "results/predictions.tsv")
    assert_allclose(part.predicted, whole.query("drug == 'B'").predicted)
    assert set(drugscreen.load(study / "results").predict(study / "expression.csv").drug) == {*"AB"}
    assert "rule fit_ensemble" not in snakemake(study, SUMMARY, **CONFIG)
    said = snakemake(study, "results/fits/A/fold1/ensemble.npz", ok=False, **CONFIG)
    assert "files such as results/fits/all.drugs/fold1/ensemble.npz" in said


def test_a_source_that_is_made_again_hides_no_job_that_is_due(tmp_path):
    config = {"expression": "simulated:expression", "response": "simulated:response"}
    snakemake(tmp_path, "check", **config)
    said = snakemake(tmp_path, "check", "--forcerun", "simulate", max_zeros=200, **config)
    assert "4 of 4 drugs kept" in said


def test_a_download_that_is_replaced_by_an_older_file_is_read_once(tmp_path):
    files = write_inputs(tmp_path / "served", *small_screen())
    with serve(folder=tmp_path / "served") as address:
        config = {key: f"{address}/{key}.csv" for key in files}
        snakemake(tmp_path, "check", **config)
    (download,) = tmp_path.glob("results/downloads/*/response.csv")
    assert "rule intersect_lines" not in snakemake(tmp_path, "check", **config)
    small_screen("XYZ")[1].to_csv(download, index=False)
    os.utime(download, (0, 0))
    assert "3 of 3 drugs kept" in snakemake(tmp_path, "check", **config)
    assert "rule intersect_lines" not in snakemake(tmp_path, "check", **config)


def test_no_table_of_an_earlier_screen_is_served(study):
    results = drugscreen.load(study / "results")
    earlier = results.summary
    assert len(results.biomarkers)
    write_inputs(study, *small_screen("XY", seed=1))
    snakemake(study, "check", **CONFIG)
    for name in ("summary", "ranks", "biomarkers"):
        with pytest.raises(InputError, match=f"{name}.tsv is out of date.*Run again"):
            results.table(name)
    assert list(results.table("data/drugs").drug) == ["X", "Y"]

    snakemake(study, SUMMARY, **CONFIG | {"methods": "ridge_tuned"})
    assert (list(earlier.drug), list(results.summary.drug)) == (["A", "B"], ["X", "Y"])
    assert results.biomarkers.empty
    with pytest.raises(InputError, match="out of date"):
        results.table("biomarkers")


def test_tables_that_are_sent_without_their_data_open_with_a_warning(study, caplog):
    for folder in ("data", "fits"):
        shutil.rmtree(study / "results" / folder)
    summary = drugscreen.load(study / "results").summary
    pd.testing.assert_frame_equal(summary, read_table(study / SUMMARY))
    assert "cannot be checked" in caplog.text


def test_a_step_can_name_only_the_files_that_its_rule_declares():
    out = Layout("results")
    narrowed = out.only([out.summary, out.transfer.scores])
    assert (narrowed.summary, narrowed.transfer.scores) == (out.summary, out.transfer.scores)
    assert not hasattr(narrowed, "scores")
    assert not hasattr(narrowed.transfer, "samples")
