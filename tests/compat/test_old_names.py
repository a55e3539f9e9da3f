"""What was written against earlier releases still runs, and is told the new names.

data/format1.zip lists the names in each module of commit 2bed8c5. data/names_0.2.json and
data/names_0.3.json have those of commits 48c8823 and 26ea210, with their arguments.
"""

import inspect
import json
import pickle
import re
import sys
import warnings
import zipfile
from functools import reduce
from importlib import import_module
from pkgutil import resolve_name
from types import ModuleType
from unittest import mock

import numpy as np
import pytest
from helpers import ROOT, run, small_screen, write_inputs

import drugscreen
import saddlenet
from drugscreen.cohort.reference import Reference
from drugscreen.compat import names as tables
from drugscreen.core.notes import Note
from drugscreen.pipeline.steps import STEPS
from drugscreen.readers.tables import files
from drugscreen.store.layout import Layout

pytestmark = pytest.mark.filterwarnings(r"ignore:(drugscreen|saddlenet)\.:DeprecationWarning")
# It linked that release's kernels into object files. numba now loads them itself.
RETIRED = {"saddlenet.kernels.build": {"machine_code"}}


@pytest.fixture(autouse=True)
def old_names_are_allowed(monkeypatch):
    monkeypatch.setenv("PYTHONWARNINGS", "ignore::DeprecationWarning")


def test_every_module_and_name_of_the_first_release_resolves():
    listing = zipfile.Path(ROOT / "tests/data/format1.zip", "modules.json")
    for path, names in json.loads(listing.read_text()).items():
        module = import_module(path)
        assert {name for name in names if not hasattr(module, name)} == RETIRED.get(path, set())
    with pytest.raises(ModuleNotFoundError):
        import_module("drugscreen.methods.absent")


def takes(function, arguments):
    """In this order, unless keyword-only; and each by this name or through `formerly`."""
    call = function.__init__ if isinstance(function, type) else function
    renamed = getattr(call, "current_by_old", {})
    parameters = inspect.signature(function).parameters.values()
    by_keyword = {p.name for p in parameters if p.kind is p.KEYWORD_ONLY}
    now = [p.name for p in parameters if p.name != "self" and p.kind is not p.VAR_POSITIONAL]
    wanted = [renamed.get(name, name) for name in arguments]
    now = [name for name in now if name in wanted or name not in by_keyword]
    return now[: len(arguments)] == wanted


def released(release):
    """Each module, dotted name in it, and that name's arguments."""
    listing = json.loads((ROOT / f"tests/data/names_{release}.json").read_text())
    return [(path, *entry) for path, names in listing.items() for entry in names.items()]


@pytest.mark.parametrize("release", ["0.2", "0.3"])
def test_every_name_and_argument_of_a_release_is_there(release):
    lost = []
    for path, name, arguments in released(release):
        found = reduce(getattr, name.split("."), import_module(path))
        if isinstance(found, ModuleType) or (arguments and not takes(found, arguments)):
            lost.append(f"{path}.{name}")
    assert lost == []


@pytest.mark.parametrize("release", ["0.2", "0.3"])
def test_each_name_that_has_moved_warns_and_its_new_name_is_live(release):
    advised = set()
    for path, name, _ in released(release):
        module = import_module(path)
        if "." in name or name in vars(module) or name in vars(module).get("__all__", ()):
            continue
        with pytest.warns(DeprecationWarning, match=re.escape(f"{path}.{name} is")) as caught:
            getattr(module, name)
        assert caught[-1].filename == __file__
        advised.update(re.findall(r"Use (\S+)\.$", str(caught[-1].message)))
    assert len(advised) > 100
    with warnings.catch_warnings(action="error", category=DeprecationWarning):
        for new in advised:
            assert "compat" not in new
            resolve_name(new)


def test_the_warning_gives_the_new_name():
    with pytest.warns(DeprecationWarning, match=r"Use drugscreen\.core\.notes\.Note\."):
        from drugscreen.readers.notes import Note as OldNote
    assert OldNote is Note
    with pytest.warns(DeprecationWarning, match=r"Use drugscreen\.InputError\."):
        assert drugscreen.errors.InputError is drugscreen.InputError
    with pytest.warns(DeprecationWarning, match=r"Use saddlenet\.gibbs\."):
        assert saddlenet.gibbs_sampler.gibbs is saddlenet.gibbs


def test_old_arguments_and_attributes_work_and_warn():
    rows = np.zeros((3, 1))
    reference = Reference(rows[0], rows, rows[0], rows, True, np.arange(3), np.empty((0, 2), int))
    with pytest.warns(DeprecationWarning, match="Use reference_lines=") as caught:
        assert reference.without([], own=[1]).partner.tolist() == [0, 2]
    with pytest.warns(DeprecationWarning, match="Use training_expression") as more:
        assert Layout("x").landscape == Layout("x").training_expression
    assert caught[0].filename == more[0].filename == __file__


def test_retired_code_is_replaced_by_live_code():
    with warnings.catch_warnings(action="error", category=DeprecationWarning):
        for old, new in tables.INSTEAD.items():
            assert resolve_name(f"drugscreen.{old}") is not None
            resolve_name(new if new.startswith("saddlenet") else f"drugscreen.{new}")


def test_a_limit_set_at_its_old_path_takes_effect_until_it_is_undone():
    limit = files.MAX_VALUES
    with mock.patch("drugscreen.readers.files.MAX_VALUES", 7):
        assert files.MAX_VALUES == 7
    assert limit == files.MAX_VALUES


def test_estimators_pickled_under_their_old_paths_predict_the_same():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 5))
    old_paths = {
        b"drugscreen.api.estimator": b"drugscreen.estimator",
        b"saddlenet.sampling.shrinkage": b"saddlenet.shrinkage",
    }
    models = drugscreen.ScreenRegressor(), saddlenet.BayesianLasso(0)
    for model, (new, old) in zip(models, old_paths.items(), strict=True):
        stored = pickle.dumps(model.fit(X, X[:, 0] + rng.normal(size=30)), protocol=2)
        assert new in stored
        assert (pickle.loads(stored.replace(new, old)).predict(X) == model.predict(X)).all()


def test_every_former_step_names_functions_that_exist():
    calls = [call for step in STEPS.values() for call in step.calls]
    assert "evaluate.collect:collect" in STEPS["collect"].calls
    assert all(callable(resolve_name(f"drugscreen.{call}")) for call in calls)


def test_a_module_runs_under_its_old_path(tmp_path):
    command = [sys.executable, "-m", "drugscreen.pipeline.driver", "--version"]
    assert re.fullmatch(r"[\d.]+\n", run(command, tmp_path))


def test_a_program_for_release_0_3_runs(tmp_path):
    write_inputs(tmp_path, *small_screen())
    (tmp_path / "tissues.csv").write_text("cell_line,tissue\nX,skin\nY,lung\n")
    program = """
from pathlib import Path
from drugscreen.cohort.build import assemble
from drugscreen.cohort.line_matching import match_names
from drugscreen.cohort.simulate import write_screen
from drugscreen.learn.fitting import fit_drugs
from drugscreen.pipeline.plan import Plan
from drugscreen.readers.lookups import read_tissues
from drugscreen.settings import load_settings

plan = Plan(load_settings({"expression": "expression.csv", "response": "response.csv"}))
plan.check_methods()
assemble(plan.out, plan.settings)
fit_drugs(plan.out, plan.settings, ["A"], ["ridge"], 1)
print(list(plan.cohort["drugs"]), plan.fit_is_current("A", "1", "ridge"))
print(match_names(["a-1"], ["A1"])[0].match, read_tissues(Path("tissues.csv"), None))
print([path.exists() for path in write_screen(Path("new"), 20, 10, 20, 1)])
"""
    assert run([sys.executable, "-c", program], tmp_path).splitlines()[-3:] == [
        "['A', 'B'] True",
        "case and punctuation {'X': 'skin', 'Y': 'lung'}",
        "[True, True]",
    ]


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
    from drugscreen.layout import Layout

    from drugscreen.launch import command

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
    program = "import sys; from drugscreen.cohort import screen; print(*sys.modules)"
    loaded = run([sys.executable, "-c", program], tmp_path).split()
    assert "drugscreen.cohort.screen" in loaded
    assert "drugscreen.learn" not in loaded


@pytest.mark.parametrize("first", ["drugscreen.compat.former_steps", "saddlenet.compat.priors"])
def test_a_patch_may_be_imported_before_the_module_that_it_edits(tmp_path, first):
    program = f"""
import {first}
from drugscreen.pipeline.steps import STEPS
from saddlenet.priors import Lasso
print(*STEPS["wells"].calls, Lasso.log_density(1.0))
"""
    assert run([sys.executable, "-c", program], tmp_path) == "doses.steps:read_wells -1.0\n"
