"""Snakemake's own commands do what its manual says. test_reruns.py has --forcerun."""

import csv
import os
import shutil
import zipfile

import pytest
from environments import mock_conda
from helpers import SMALL, fit_dates, small_screen, snakemake, write_inputs

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("commands")]
CONFIG = SMALL | {"expression": "expression.csv", "response": "response.csv", "n_folds": 2}
CONFIG |= {"methods": "bayes_enet,ridge,ensemble", "figure_dpi": 30}
FITS = {
    f"results/fits/{drug}/fold{fold}/{method}.npz"
    for drug in "AB"
    for fold in (1, 2)
    for method in CONFIG["methods"].split(",")
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    write_inputs(folder, *small_screen())
    snakemake(folder, **CONFIG)
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study")


def summary(folder, **changes):
    lines = snakemake(folder, "--summary", **CONFIG | changes).splitlines()
    rows = csv.DictReader((line for line in lines if "\t" in line), delimiter="\t")
    return {row["output_file"]: (row["status"], row["plan"]) for row in rows}


def made(folder):
    """All but the logs, timings, records and lock of runs, which are no outputs."""
    files = (path.relative_to(folder) for path in folder.glob("results/**/*") if path.is_file())
    return {
        str(path)
        for path in files
        if path.parts[1] not in ("logs", "benchmarks", "runs", ".drugscreen.lock")
    }


def test_summary_lists_every_result_and_what_is_due(study):
    listed = summary(study)
    assert listed.keys() > FITS
    assert set(listed.values()) == {("ok", "no update")}
    assert [name for name in made(study) if not name.startswith(tuple(listed))] == []
    changed = summary(study, tau_max=1e5)
    due = {name for name in FITS if changed[name][1] == "update pending"}
    assert due == {name for name in FITS if "bayes_enet" in name}


def test_list_changes_names_the_outputs_of_changed_params_and_inputs(study):
    def listed(kind, **changes):
        return set(snakemake(study, "--list-changes", kind, **CONFIG | changes).splitlines())

    # Snakemake 9.27 lists the last output of every job, whether or not its params have changed.
    newly = listed("params", lam=0.2) - listed("params")
    assert FITS & newly == {name for name in FITS if "fold1/ridge" in name}
    assert "results/summary.tsv" in newly
    assert not any(name.startswith("results/") for name in listed("input"))
    assert "results/summary.tsv" in listed("input", methods="ridge")


def test_touch_marks_all_as_current_and_records_no_run(study):
    runs, fit = set(study.glob("results/runs/*")), study / min(FITS)
    content = fit.read_bytes()
    fit.touch()
    assert "checkpoint aggregate" in snakemake(study, "--dry-run", **CONFIG)
    snakemake(study, "--touch", **CONFIG)
    assert "Nothing to be done" in snakemake(study, **CONFIG)
    assert (set(study.glob("results/runs/*")), fit.read_bytes()) == (runs, content)


def test_touch_does_not_pass_old_fits_off_as_those_of_a_new_setting(study):
    snakemake(study, "--touch", **CONFIG, lam=0.2)
    before = fit_dates(study / "results")
    said = snakemake(study, ok=None, **CONFIG, lam=0.2)
    assert "with another 'lam'" in said or fit_dates(study / "results") != before


def test_delete_all_output_leaves_no_result(study):
    (study / "results/notes.txt").write_text("mine")
    snakemake(study, "--delete-all-output", **CONFIG)
    assert made(study) == {"results/notes.txt"}


def test_report_has_the_tables_and_each_drugs_figure(study):
    snakemake(study, "--report", "report.zip", **CONFIG)
    with zipfile.ZipFile(study / "report.zip") as archive:
        names = {name.rpartition("/")[2] for name in archive.namelist()}
    assert {"report.html", "summary.tsv", "figure3a.png", "A.png", "B.png"} <= names


def test_containerize_writes_a_dockerfile_with_the_environment(tmp_path):
    write_inputs(tmp_path, *small_screen())
    conda = {"PATH": f"{mock_conda(tmp_path / 'conda')}:{os.environ['PATH']}"}
    dockerfile = snakemake(tmp_path, "--containerize", env=conda, **CONFIG)
    assert "FROM condaforge/" in dockerfile
    assert "conda env create" in dockerfile
    assert "envs/drugscreen.yaml" in dockerfile


def test_lint_finds_nothing(tmp_path):
    assert "good condition" in snakemake(tmp_path, "--lint")
