"""Ways in which an old result could pass for a current one."""

import os
import shutil
import time

import pandas as pd
import pytest
from helpers import (
    ROOT,
    SMALL,
    fit_dates,
    make_cohort,
    run_fit,
    small_screen,
    snakemake,
    write_inputs,
)
from numpy.testing import assert_allclose

import drugscreen
from drugscreen.cohort.stored import Cohort
from drugscreen.core.errors import InputError
from drugscreen.learn import engine, fitting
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
    fit_method = engine.fit_method

    def while_the_screen_is_corrected(*arguments):
        make_cohort(tmp_path, expression, response.assign(AUC=20 - response.AUC))
        return fit_method(*arguments)

    monkeypatch.setattr(engine, "fit_method", while_the_screen_is_corrected)
    fitting.fit_folds(plan.out, plan.settings, ["A", "B"], ["ridge"], [1, 2, 3])
    assert plan.work(["ridge"], [1, 2, 3]).reasons == {"another data": 6}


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


def test_an_input_dated_ahead_is_read_once_and_only_if_it_changed(study):
    shutil.rmtree(study / ".snakemake")
    date_ahead(study / "expression.csv", study / "response.csv")
    assert "Nothing to be done" in snakemake(study, SUMMARY, **CONFIG)
    truth = reverse_the_screen(study)
    date_ahead(study / "response.csv")
    snakemake(study, SUMMARY, **CONFIG)
    assert_predicts(study, truth)
    assert "Nothing to be done" in snakemake(study, SUMMARY, **CONFIG)


@pytest.mark.parametrize("options", ["-Fc1", "-R fit_ensemble -pc2", "--profile forcing"])
def test_snakemake_says_what_is_forced(study, options):
    (study / "forcing").mkdir()
    (study / "forcing/config.yaml").write_text("forcerun: [fit_ensemble]\n")
    before = fit_dates(study / "results")
    snakemake(study, SUMMARY, *options.split(), **CONFIG)
    refitted = dict(fit_dates(study / "results").items() - before.items())
    assert refitted.keys() == {name for name in before if name.startswith("fits/")}


def test_the_dense_grid_follows_the_common_folds(tmp_path):
    """A line that lacks the drug leaves its data alone, but moves the common folds."""
    expression, response = small_screen()
    response = response[(response.drug == "B") | (response.cell_line != expression.columns[0])]
    origins, folds = [], []
    for kept in (expression, expression.iloc[:, 1:]):
        plan = make_cohort(tmp_path, kept, response, protocol="screen")
        origins.append(plan.origin("dense_grid", "A"))
        folds.append(list(run_fit(plan, "A", "ridge", 1)["cell_lines"]))
    assert folds[0] != folds[1]
    assert origins[0]["content"]["data"] == origins[1]["content"]["data"]
    assert not origins[1]["content"].items() <= origins[0]["content"].items()


def test_a_source_that_is_made_again_hides_no_job_that_is_due(tmp_path):
    """Snakemake makes it again when its script is newer, as after an upgrade."""
    config = {"expression": "simulated:expression", "response": "simulated:response"}
    snakemake(tmp_path, "check", **config)
    for path in (tmp_path / "results/simulated").iterdir():
        os.utime(path, (0, 0))
    assert "4 of 4 drugs kept" in snakemake(tmp_path, "check", max_zeros=200, **config)


ANOTHER_SNAKEMAKE = {
    "has no set `forcefiles`": "DAG.forcefiles = property(lambda dag: None, lambda dag, _: None)",
    "has no `check_output_mtime`": "del DAG.check_output_mtime",
    "does not list the forced rules": "DAG.forcerules = property(lambda _: set(), lambda *_: None)",
    "would not run a job of `aggregate`": (
        "DAG.forcefiles = property(lambda dag: set(), lambda dag, _: None)"
    ),
    "did not take its lock": (
        "from contextlib import nullcontext\n"
        "from snakemake.persistence import PersistenceBase\n"
        "PersistenceBase.lock = property(lambda _: nullcontext, lambda *_: None)"
    ),
}


@pytest.mark.parametrize("complaint", ANOTHER_SNAKEMAKE)
def test_a_snakemake_whose_dag_has_changed_stops_the_run(study, complaint):
    change, ours = ANOTHER_SNAKEMAKE[complaint], str(ROOT / "workflow/Snakefile")
    (study / "Snakefile").write_text(
        f"from snakemake.dag import DAG\n{change}\ninclude: {ours!r}\n"
    )
    (study / "results/scores.tsv").write_text("of another run\n")
    os.utime(study / "results/scores.tsv", (time.time() - 1,) * 2)
    options = ["--forcerun", "annotate"] if "forced" in complaint else []
    said = snakemake(study, SUMMARY, *options, snakefile=study / "Snakefile", ok=False, **CONFIG)
    assert complaint in said
    assert "pip install 'snakemake==9.27.*'" in said


def test_a_table_or_fit_that_was_replaced_makes_the_tables_due(study):
    (study / "results/fits/A/fold1/ensemble.npz").unlink()
    snakemake(study, "results/fits/A/fold1/ensemble.npz", **CONFIG)
    assert "checkpoint aggregate" in snakemake(study, SUMMARY, **CONFIG)
    (study / "results/scores.tsv").write_text("written by a job of an earlier run\n")
    assert "checkpoint aggregate" in snakemake(study, SUMMARY, "--dry-run", **CONFIG)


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
