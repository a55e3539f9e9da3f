"""What earlier releases stored still opens.

Each data/format<N>.zip is a small study in that format, less its figures, with the `predict` output
of the release that wrote it.
"""

import json
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT, fit_dates, run, small_screen, snakemake, write_inputs

import drugscreen
from drugscreen.cohort.stored import Reference
from drugscreen.doses.steps import stored_curves, stored_normalised
from drugscreen.models.catalog import is_outdated
from drugscreen.models.registry import METHODS, drugs_share_work
from drugscreen.report.curves_page import write_page
from drugscreen.settings import load_settings
from drugscreen.store.files import read_npz
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

FIXTURES = sorted(path.name for path in (ROOT / "tests/data").glob("format*.zip"))


def unpack(name, folder):
    with zipfile.ZipFile(ROOT / "tests/data" / name) as archive:
        archive.extractall(folder)
    return folder / "results"


def assert_holds(new, old):
    """Every old row and column is there, with its values."""
    pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-6)


@pytest.mark.parametrize("name", FIXTURES)
def test_tables_and_report_are_rebuilt_and_only_earlier_revisions_are_refitted(tmp_path, name):
    results = unpack(name, tmp_path)
    tables = ("summary", "predictions", "scores", "ranks", "comparisons", "biomarkers")
    old = {table: read_table(results / f"{table}.tsv") for table in tables}
    for table in tables:
        (results / f"{table}.tsv").unlink()
    dates = fit_dates(results)
    fits = {name: read_npz(results / f"{name}.npz") for name in dates}
    outdated = {
        name
        for name, fit in fits.items()
        if fit["settings"]["revision"] != METHODS[fit["method"]].revision
    }
    refitted = {fits[name]["method"] for name in outdated}
    assert refitted <= {"ensemble", "ridge_tuned", "bayes_enet"}
    settings = load_settings(yaml.safe_load((tmp_path / "config.yaml").read_text()))
    (tmp_path / ".snakemake").mkdir()
    (tmp_path / ".snakemake/drugscreen").touch()  # as the first release left it
    snakemake(tmp_path, "all", "train", "--configfile", "config.yaml")
    now = fit_dates(results)
    for name, fit in fits.items():
        family = METHODS[fit["method"]].family  # a job refits all the methods of its rule
        if family not in {METHODS[method].family for method in refitted}:
            assert now[name] == dates[name] or drugs_share_work(fit["method"], settings, True)
    assert "B/2" in (results / "report.html").read_text()
    for table in tables[:3] if refitted else tables:  # the others set the methods side by side
        new, stored = read_table(results / f"{table}.tsv"), old[table]
        if table == "biomarkers":  # these now come from the evidence
            stored = stored.drop(columns=["sd", "sign_probability"])
        if refitted:  # which moves the ensemble a little, and only the others' intervals
            of_intervals = stored.columns.intersection(["lower", "upper", "coverage"])
            stored = stored.drop(columns=of_intervals)
            new, stored = (one[one.method != "ensemble"] for one in (new, stored))
        assert_holds(new, stored.drop(columns="seconds", errors="ignore"))


@pytest.mark.parametrize("name", FIXTURES)
def test_stored_models_predict_the_same(tmp_path, name):
    unpack(name, tmp_path)
    command = Path(sys.executable).with_name("drugscreen")
    said = run([command, "predict", "results/models", "new.csv", "-o", "now.tsv"], tmp_path)
    assert [line for line in said.splitlines() if not re.search("`verdict`|revision", line)] == []
    assert_holds(read_table(tmp_path / "now.tsv"), read_table(tmp_path / "predicted.tsv"))


@pytest.mark.parametrize("name", FIXTURES)
def test_stored_tables_are_served_until_other_data_are_read(tmp_path, name):
    results = drugscreen.load(unpack(name, tmp_path))
    for path in results.folder.glob("*.tsv"):
        pd.testing.assert_frame_equal(results.table(path.stem), read_table(path))
    assert len(results.biomarkers)
    write_inputs(tmp_path, *small_screen(seed=1))
    snakemake(tmp_path, "check", "--configfile", "config.yaml")
    for table in ("summary", "ranks", "biomarkers"):
        with pytest.raises(drugscreen.InputError, match="out of date"):
            results.table(table)


@pytest.mark.parametrize("name", FIXTURES)
def test_a_stored_config_loads_whatever_keys_have_gone(tmp_path, name, caplog):
    unpack(name, tmp_path)
    config = yaml.safe_load((tmp_path / "config.yaml").read_text())
    usual = load_settings(config)
    assert load_settings(config | {"redo_drugs": None, "redo_folds": None}).items() == usual.items()
    assert not caplog.text
    assert load_settings(config | {"redo_drugs": ["A"]}).items() == usual.items()
    assert "`redo_drugs` no longer has any effect. To redo fits" in caplog.text


def test_a_stored_ranking_opens_and_can_be_run_on(tmp_path):
    """data/ranking3.zip has the inputs, models and records of a ranking by commit 26ea210."""
    results = unpack("ranking3.zip", tmp_path)
    old = drugscreen.Ranking(results).table

    target = "results/transfer/ranking.tsv"
    snakemake(tmp_path, "rank", "--configfile", "config.yaml", sample_kind="cell_line")
    both = old.merge(read_table(tmp_path / target), on=["cell_line", "drug"])
    assert len(both) == len(old)
    assert both.predicted_x.corr(both.predicted_y) > 0.99  # its ensemble is of an earlier revision


def test_a_stored_study_of_wells_opens_and_gains_experiments_with_no_refit(tmp_path):
    """data/wells3.zip is a study of wells in duplicate by commit 26ea210, less its pages."""
    results = unpack("wells3.zip", tmp_path)
    stored, out = drugscreen.CurveResults(results), Layout(results).doses
    old, dates = stored.curves, fit_dates(results)
    elsewhere = Layout(results).doses
    elsewhere.page = tmp_path / "stored.html"  # in the results, it would be the user's file
    write_page(elsewhere, stored_normalised(out), stored_curves(out), "as stored", {})
    assert "as stored" in elsewhere.page.read_text()
    with pytest.raises(drugscreen.InputError, match="Run `curves` again"):
        _ = stored.experiments

    snakemake(tmp_path, "all", "--configfile", "config.yaml")
    assert fit_dates(results).items() >= dates.items()
    assert set(stored.curves.experiments) == {2}
    assert set(old.columns) <= set(stored.curves.columns)
    assert_holds(stored.curves, old[["drug", "cell_line", "wells", "area"]])


def test_a_fit_by_edited_code_of_format_1_is_not_current(tmp_path):
    path = unpack("format1.zip", tmp_path) / "fits/A/fold1/ridge.npz"
    basis = read_npz(path)["settings"]
    stored = dict(np.load(path))
    assert not is_outdated(path, basis)
    np.savez(path, **stored | {"meta": stored["meta"].item().replace(basis.pop("code"), "edited")})
    assert is_outdated(path, basis)


def test_a_reference_that_was_stored_without_tissues_has_unknown_ones(tmp_path):
    arrays = {
        "drugs": np.array(["A"]),
        "responses": np.ones((3, 1)),
        "genes": np.arange(2),
        "expression": np.ones((3, 2)),
        "partner": np.array([0, -1, -1]),
        "alike": np.array([[0, 0]]),
    }
    path = tmp_path / "reference.npz"
    np.savez(path, meta=json.dumps({"format": 2, "same_platform": True}), **arrays)
    assert Reference.read(path).without(held=np.array([0])).tissues.tolist() == ["", ""]
