import json
from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import load_diabetes

from saddlenet import Problem


def _scaled(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


@pytest.fixture(scope="session")
def diabetes_data():
    return tuple(_scaled(part) for part in load_diabetes(return_X_y=True))


@pytest.fixture(scope="session")
def diabetes(diabetes_data):
    """The problem, and values that the author's toolbox computed for it."""
    path = Path(__file__).parents[1] / "data" / "diabetes.json"
    return Problem.from_data(*diabetes_data), json.loads(path.read_text())


@pytest.fixture(scope="session")
def leukemia(shared):
    table = np.loadtxt(shared / "data/leukemia_small.csv", delimiter=",", dtype=str)
    A, y = table[1:].T.astype(float), (table[0] == "AML").astype(float)
    reference = json.loads((shared / "reference/leukemia.json").read_text())
    return Problem.from_data(_scaled(A), _scaled(y)), reference


@pytest.fixture(scope="session")
def drug(shared):
    reference = dict(np.load(shared / "reference/drug_problem.npz"))
    return Problem.from_data(reference["A"], reference["y"]), reference


@pytest.fixture(scope="session")
def make_data():
    def make(n, p, seed=0):
        rng = np.random.default_rng(seed)
        A = rng.normal(size=(n, p)) + rng.normal(size=(n, 1))
        return _scaled(A), _scaled(A[:, :3].sum(axis=1) + rng.normal(size=n))

    return make
