"""Everything in each package's `__all__` is documented in full, and its example runs."""

import doctest
import inspect
import re

import numpy as np
import pytest

import drugscreen
import saddlenet

RESULTS = drugscreen.Results
# In this order, as later examples open the folder that the first one makes.
DRUGSCREEN = [drugscreen.run, drugscreen.load, RESULTS, RESULTS.table, RESULTS.predict]
DRUGSCREEN += [RESULTS.plot, drugscreen.InputError, drugscreen.curves, drugscreen.CurveResults]
DRUGSCREEN += [RESULTS.fold, drugscreen.Fold]
DRUGSCREEN += [drugscreen.rank, drugscreen.Ranking, drugscreen.ScreenRegressor]
SADDLENET = [getattr(saddlenet, name) for name in saddlenet.__all__]
SADDLENET.append(saddlenet.Problem.from_data)


def run_examples(documented, names):
    """Gives the names that they define."""
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(documented), names, "", None, 0)
    said = []
    outcome = doctest.DocTestRunner().run(test, out=said.append, clear_globs=False)
    assert (outcome.failed, bool(outcome.attempted)) == (0, True), "".join(said)
    return test.globs


def test_all_that_drugscreen_declares_is_listed_here():
    declared = {getattr(drugscreen, name) for name in drugscreen.__all__ if name != "__version__"}
    assert declared <= set(DRUGSCREEN)
    assert set(drugscreen.__all__) <= set(dir(drugscreen))  # or the API reference would lack them


@pytest.mark.parametrize("documented", DRUGSCREEN + SADDLENET, ids=lambda one: one.__qualname__)
def test_each_parameter_and_result_is_described(documented):
    text = inspect.getdoc(documented)
    assert "Examples\n--------" in text
    if inspect.isclass(documented) and issubclass(documented, Exception):
        return
    section = re.search(r"Parameters\n-+\n(.*?)\n\n\w+\n-+\n", text, re.DOTALL)[1]
    described = {
        name
        for line in re.findall(r"(?m)^\**(\w[\w, ]*)", section)
        for name in line.replace(",", " ").split()
    }
    parameters = {name for name in inspect.signature(documented).parameters if name[0] != "_"}
    assert described == parameters - {"self"}
    assert inspect.isclass(documented) or "Returns\n-------" in text


@pytest.mark.parametrize("documented", SADDLENET, ids=lambda one: one.__qualname__)
def test_saddlenets_examples(documented):
    run_examples(documented, {"sn": saddlenet, "np": np})


@pytest.mark.slow
def test_drugscreens_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for documented in DRUGSCREEN:
        names = run_examples(documented, names)
