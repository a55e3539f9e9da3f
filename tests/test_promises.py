"""What earlier releases stored still opens, and what was written against them still runs.

Each data/format<N>.zip is a small study in that format, less its figures, with the `predict` output
of the release that wrote it. format1.zip, by commit 2bed8c5, also lists the names in each module.
data/names_0.2.json has those of commit 48c8823, with their arguments.
"""

import inspect
import json
import shutil
import sys
import zipfile
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT, fit_dates, run, small_screen, snakemake, write_inputs

import drugscreen
from drugscreen.learn.fit_catalog import reasons_to_fit
from drugscreen.pipeline.clean import clean
from drugscreen.ranking.fitting import fit_fold
from drugscreen.settings import load_settings
from drugscreen.store.files import read_npz, write_json
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

FIXTURES = sorted(path.name for path in (ROOT / "tests/data").glob("format*.zip"))
# It linked that release's kernels into object files. numba now loads them itself.
RETIRED = {"saddlenet.kernels.build": {"machine_code"}}


def unpack(name, folder):
    with zipfile.ZipFile(ROOT / "tests/data" / name) as archive:
        archive.extractall(folder)
    return folder / "results"


def assert_holds(new, old):
    """Every old row and column is there, with its values."""
    pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-6)


@pytest.mark.parametrize("name", FIXTURES)
def test_tables_and_report_are_rebuilt_with_no_refit(tmp_path, name):
    results = unpack(name, tmp_path)
    tables = ("summary", "predictions", "scores", "ranks", "comparisons", "biomarkers")
    old = {table: read_table(results / f"{table}.tsv") for table in tables}
    for table in tables:
        (results / f"{table}.tsv").unlink()
    dates = fit_dates(results)
    (tmp_path / ".snakemake").mkdir()
    (tmp_path / ".snakemake/drugscreen").touch()  # as the first release left it
    said = snakemake(tmp_path, "all", "train", "--configfile", "config.yaml")
    assert fit_dates(results) == dates
    has_older_ensemble = any(name.endswith("ensemble") for name in dates)
    assert ("`--forcerun fit_ensemble train_model` renews them" in said) == has_older_ensemble
    assert ("an earlier revision" in (results / "report.html").read_text()) == has_older_ensemble
    assert "B/2" in (results / "report.html").read_text()
    for table in tables:
        assert_holds(read_table(results / f"{table}.tsv"), old[table])


@pytest.mark.parametrize("name", FIXTURES)
def test_stored_models_predict_the_same(tmp_path, name):
    unpack(name, tmp_path)
    command = Path(sys.executable).with_name("drugscreen")
    said = run([command, "predict", "results/models", "new.csv", "-o", "now.tsv"], tmp_path)
    assert [line for line in said.splitlines() if "`verdict`" not in line] == []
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
def test_clean_knows_an_earlier_releases_fits_and_recorded_tables(tmp_path, name):
    results = unpack(name, tmp_path)
    shutil.copytree(results / "models/A", results / "models/A-copy")
    clean(Layout(results))
    assert {name.split("/")[1] for name in fit_dates(results)} == {"A-copy"}
    assert (results / "summary.tsv").exists() == (name != "format3.zip")  # the first to list files


def test_a_stored_ranking_needs_no_refit_until_its_genes_change(tmp_path):
    """data/ranking3.zip has the inputs, models and records of a ranking by commit 26ea210."""
    results = unpack("ranking3.zip", tmp_path)
    old = read_table(results / "transfer/ranking.tsv")

    def model_dates():
        return {path: path.stat().st_mtime_ns for path in results.rglob("models/drugs/*.npz")}

    before = model_dates()
    snakemake(tmp_path, "results/transfer/ranking.tsv", "--configfile", "config.yaml")
    assert model_dates() == before
    assert_holds(read_table(results / "transfer/ranking.tsv"), old)
    write_json(Layout(results).ranking.shared_genes, {"columns": list(range(25))})
    settings = load_settings(yaml.safe_load((tmp_path / "config.yaml").read_text()))
    fit_fold(Layout(results), settings, "0")
    assert len(model_dates().items() - before.items()) == 2


def test_a_fit_by_edited_code_of_format_1_is_not_current(tmp_path):
    path = unpack("format1.zip", tmp_path) / "fits/A/fold1/ridge.npz"
    basis = read_npz(path)["settings"]
    stored = dict(np.load(path))
    np.savez(path, **stored | {"meta": stored["meta"].item().replace(basis.pop("code"), "edited")})
    assert reasons_to_fit(path, basis) == ["another revision"]


def test_every_module_and_name_of_the_first_release_resolves(tmp_path):
    unpack("format1.zip", tmp_path)
    for path, names in json.loads((tmp_path / "modules.json").read_text()).items():
        module = import_module(path)
        assert {name for name in names if not hasattr(module, name)} == RETIRED.get(path, set())
    with pytest.raises(ModuleNotFoundError):
        import_module("drugscreen.methods.absent")


def takes(function, arguments):
    """In this order, each by this name or through `moved.formerly`."""
    call = function.__init__ if isinstance(function, type) else function
    renamed = getattr(call, "current_by_old", {})
    parameters = inspect.signature(function).parameters.values()
    now = [p.name for p in parameters if p.name != "self" and p.kind is not p.VAR_POSITIONAL]
    return now[: len(arguments)] == [renamed.get(name, name) for name in arguments]


def test_every_name_and_argument_of_release_0_2_is_there():
    lost = []
    for path, names in json.loads((ROOT / "tests/data/names_0.2.json").read_text()).items():
        for name, arguments in names.items():
            found = reduce(getattr, name.split("."), import_module(path))
            if arguments and not takes(found, arguments):
                lost.append(f"{path}.{name}")
    assert lost == []


def test_a_program_for_release_0_2_runs(tmp_path):
    write_inputs(tmp_path, *small_screen(["A [1007]"]))
    program = """
from drugscreen.cohort.build import assemble
from drugscreen.cohort.lines import *
from drugscreen.cohort.tissues import from_file
from drugscreen.learn.fitting import fit_drug
from drugscreen.learn.splitting import FoldedCohort
from drugscreen.learn.study import Study
from drugscreen.readers.drug_names import unqualified
from drugscreen.readers.expression import read_expression
from drugscreen.readers.options import Options
from drugscreen.settings import load_settings
from drugscreen.store.layout import Layout
from drugscreen.transfer.models import fit_of, load_models

settings = load_settings({"expression": "expression.csv", "response": "response.csv"})
assemble(out := Layout("results"), settings)
((folder, drug),) = FoldedCohort(out).drugs.items()
fit_drug(out, settings, folder, "ensemble")
(model,) = load_models(out.models)
side = Side(read_expression(out.root.parent / "expression.csv", Options("utf-8")), "header")
print(unqualified(drug["drug"]), model["method"], fit_of(model).coef.shape, out.landscape.exists())
print(Study(out, settings).cohort["measure"], from_file(side=side, lines=side.lines)[0][0])
"""
    said = run([sys.executable, "-c", program], tmp_path)
    assert said.endswith("A ensemble (40,) True\nAUC {'LUNG'}\n")


def test_the_first_releases_shell_command_runs_a_step(tmp_path):
    from drugscreen.launch import command
    from drugscreen.layout import Layout

    settings = json.dumps(write_inputs(tmp_path, *small_screen()))
    start = command(Layout("out"), threads=1, conda=False)
    assert "45 cell lines" in run(["bash", "-c", f"{start} log cohort '{settings}'"], tmp_path)
    assert "not a file" in run(["bash", "-c", f"{start} log cohort '{{}}'"], tmp_path, ok=False)


def test_a_program_for_the_first_release_runs(tmp_path):
    write_inputs(tmp_path, *small_screen())
    program = """
from drugscreen.assemble import assemble
from drugscreen.cohort import Cohort
from drugscreen.fitting import fit_drug
from drugscreen.methods import ridge
from drugscreen.plan import Plan
from drugscreen.settings import load_settings
from drugscreen.storage import read_npz

settings = dict(load_settings({"expression": "expression.csv", "response": "response.csv"}))
plan = Plan(settings)
assemble(plan.out, settings)
fit_drug(plan.out, plan.fit_settings("A", "ridge"), "A", "ridge", "2")
training, _ = Cohort(plan.out).split("A", 2, settings)
print((read_npz(plan.out.fit("A", 2, "ridge"))["coef"] == ridge.fit(training).coef).all())
"""
    assert run([sys.executable, "-c", program], tmp_path).endswith("True\n")


def test_a_submodule_is_found_without_a_search_of_the_old_names(tmp_path):
    program = "import sys; from drugscreen.cohort import tissues; print(*sys.modules)"
    loaded = run([sys.executable, "-c", program], tmp_path).split()
    assert "drugscreen.cohort.tissues" in loaded
    assert "drugscreen.learn" not in loaded
