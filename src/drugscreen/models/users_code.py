"""Predicting a fold by a user's own estimator or script. Neither is given a held-out response."""

import csv
import inspect
import json
import logging
import os
import runpy
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.core.notes import InputError, some
from drugscreen.core.statistics import is_constant, pearson
from drugscreen.models.elastic_nets import inner_folds
from drugscreen.models.folds import FoldedCohort
from drugscreen.models.training import Design, Training, values_of
from drugscreen.settings.extra_methods import Entry, files_of
from drugscreen.store.tables import write_table
from saddlenet.convergence import warn_unconverged

log = logging.getLogger(__name__)

_INTERPRETERS = {".r": "Rscript", ".jl": "julia", ".sh": "bash", ".pl": "perl"}
_LAST_LINES = 5  # of a failed script's output, which the error repeats

Details = dict[str, Any]  # of the tuning, for scores.tsv


def fold_tables(
    cohort: FoldedCohort, training: Training, held: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """Return the selected genes of the training and the `held` lines, and the training responses.

    The genes are standardised on the training lines, and a missing value is 0.
    """
    design = training.design()

    def table(values: np.ndarray, lines: np.ndarray) -> pd.DataFrame:
        names = pd.Index(cohort.lines[lines], name="cell_line")
        return pd.DataFrame(values, names, cohort.genes[design.genes])

    train = table(design.data.A, training.lines)
    test = table(_standardised(training, design, held), held)
    return train, test, pd.Series(training.y, train.index, name="response")


def _standardised(training: Training, design: Design, lines: np.ndarray) -> np.ndarray:
    values = values_of(training.expression, lines, design.genes)
    return np.nan_to_num((values - design.data.A_mean) / design.data.A_scale)


def predict_held_out(
    entry: Entry, cohort: FoldedCohort, training: Training, held: np.ndarray
) -> tuple[np.ndarray, Details]:
    """Return the predictions of an entry of `extra_methods` for the `held` lines."""
    if not held.size:  # with common folds, a drug may have no line in one
        return np.empty(0), {}
    train, test, y = fold_tables(cohort, training, held)
    if "script" in entry:
        return _by_script(entry, train, test, y, training.seed), {}
    make, details = _maker(entry, training.seed), {}
    chosen: dict[str, Any] = {}
    if entry.get("grid"):
        chosen, inner_r = _tuned(make, entry["grid"], training)
        details = {"chosen": json.dumps(chosen), "inner_r": inner_r}
    with warnings.catch_warnings(record=True, action="always") as caught:
        predicted = _by_estimator(make(chosen), train.to_numpy(), training.y, test.to_numpy())
    for category, text in dict.fromkeys((one.category, str(one.message)) for one in caught):
        if category.__name__ == "ConvergenceWarning":  # each library has its own class
            warn_unconverged(text)
        else:
            log.info("%s: %s", category.__name__, text)
    return predicted, details


def _maker(entry: Entry, seed: int) -> Callable[[dict[str, Any]], Any]:
    """Return a function that makes the entry's estimator at one point of its grid."""
    if path := files_of(entry).get("estimator"):
        file, name = Path(path).expanduser(), entry["estimator"].rpartition(":")[2]
        sys.path.append(str(file.absolute().parent))  # it may import its neighbours
        if (factory := runpy.run_path(str(file)).get(name)) is None:
            raise InputError(f"{path} does not define {name!r}")
    else:
        factory = resolve_name(entry["estimator"])
    arguments = inspect.signature(factory).parameters
    takes_any = any(one.kind is one.VAR_KEYWORD for one in arguments.values())

    def make(point: dict[str, Any]) -> Any:
        # An estimator whose `random_state` is None draws from this generator.
        np.random.seed(seed)  # noqa: NPY002
        values = entry.get("params", {}) | point
        taken = {key: value for key, value in values.items() if takes_any or key in arguments}
        estimator = factory(**taken)
        if others := values.keys() - taken.keys():  # such as those of a pipeline's steps
            estimator.set_params(**{key: values[key] for key in others})
        return estimator

    return make


def _by_estimator(estimator: Any, X: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Fit and predict. A classifier gives its classes' mean, weighted by their probabilities."""
    estimator.fit(X.copy(), y.copy())  # it may write to them
    if hasattr(estimator, "predict_proba") and hasattr(estimator, "classes_"):
        return _checked(estimator.predict_proba(new.copy()) @ estimator.classes_, len(new))
    return _checked(estimator.predict(new.copy()), len(new))


def _checked(predicted: Any, n_lines: int) -> np.ndarray:
    values = np.asarray(predicted, float)
    if values.size != n_lines:
        raise InputError(f"it gave {values.size} predictions for {n_lines} lines")
    if bad := (~np.isfinite(values)).sum():
        raise InputError(f"{bad} of its {n_lines} predictions are NaN or infinite")
    return values.ravel()


def _tuned(
    make: Callable[[dict[str, Any]], Any], grid: dict[str, list[Any]], training: Training
) -> tuple[dict[str, Any], float]:
    """Return the grid's best point and its inner r, by the elastic nets' inner folds and rule."""
    from sklearn.model_selection import ParameterGrid

    y, is_paper = training.y, training.settings.protocol == "paper"
    points, folds = list(ParameterGrid(grid)), inner_folds(training, select_inside=not is_paper)
    predicted = np.empty((len(points), len(y)))
    for held, design in folds:
        new = _standardised(training, design, training.lines[held])
        with warnings.catch_warnings(action="ignore"):  # the final fit's are reported
            for row, point in zip(predicted, points, strict=True):
                row[held] = _by_estimator(make(point), design.data.A, y[~held], new)
    scorable = [held for held, _ in folds if not is_constant(y[held])]
    r = np.array([pearson(predicted[:, held], y[held]) for held in scorable])
    merit = np.median(r, axis=0) if is_paper and len(r) else -np.mean((predicted - y) ** 2, axis=1)
    # A constant prediction can win only if all are constant.
    constant = np.any([is_constant(predicted[:, held]) for held in scorable], axis=0)
    best = int(np.argmax(merit if constant.all() else np.where(constant, -np.inf, merit)))
    return points[best], float(r[:, best].mean()) if len(r) else np.nan


def _by_script(
    entry: Entry, train: pd.DataFrame, test: pd.DataFrame, y: pd.Series, seed: int
) -> np.ndarray:
    """Run a script on the two tables, and return the predictions that it wrote."""
    script = Path(entry["script"]).expanduser().absolute()
    # The job may have left the Python of the script's own conda environment.
    interpreters = _INTERPRETERS | {".py": os.environ.get("DRUGSCREEN_PYTHON", sys.executable)}
    program = [interpreters.get(script.suffix.lower()), script]
    params = [f"{key}={value}" for key, value in entry.get("params", {}).items()]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{name}.tsv") for name in ("train", "test", "predicted")]
        write_table(paths[0], pd.concat([y, train], axis=1).reset_index())
        write_table(paths[1], test.reset_index())
        done = subprocess.run(
            [*filter(None, program), *paths, *params],
            env=os.environ | {"DRUGSCREEN_SEED": str(seed)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            check=False,
        )
        said = done.stdout.decode(errors="replace").strip()
        log.info("%s said:\n%s", script.name, said)
        if done.returncode:
            last = "\n".join(said.splitlines()[-_LAST_LINES:])
            raise InputError(f"{script.name} ended with status {done.returncode}. It said:\n{last}")
        if not paths[2].exists():
            raise InputError(f"{script.name} wrote nothing to the path that is its third argument")
        return read_predictions(paths[2].read_text(encoding="utf-8"), test.index.tolist())


def read_predictions(text: str, lines: list[str]) -> np.ndarray:
    """Read a script's output: a row for each line, with its prediction and perhaps first its name.

    There may be a header. Named rows may be in any order.
    """
    delimiter = next((mark for mark in "\t," if mark in text), " ")
    rows = list(csv.reader(filter(None, map(str.strip, text.splitlines())), delimiter=delimiter))
    top = rows[0] if len(rows) > len(lines) else None
    has_header = top and (not _is_number(top[-1]) or top[0] in ("", "cell_line"))
    rows = rows[1:] if has_header else rows
    values = _checked([row[-1] if _is_number(row[-1]) else "nan" for row in rows], len(lines))
    labels = [delimiter.join(row[:-1]) for row in rows]
    if sorted(labels) == sorted(lines):
        return pd.Series(values, labels)[lines].to_numpy()
    # Without a header, "1,5" may be a number with a decimal comma.
    row_numbers = [[str(start + k) for k in range(len(lines))] for start in (0, 1)]
    if any(labels) and not (has_header and labels in row_numbers):
        raise InputError(
            f"its rows start with {some(labels, 3)}, which are not the test lines. Write one "
            "number in each row, alone or after the line's name"
        )
    return values


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True
