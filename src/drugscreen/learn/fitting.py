"""Fitting methods to drugs, for a fold or for all lines, and storing each fit as it is made."""

import logging
import os
import time
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from drugscreen.learn.methods import METHODS
from drugscreen.learn.splitting import FoldedCohort
from drugscreen.learn.study import Study, faults
from drugscreen.learn.training import Fit, Training, values_of
from drugscreen.settings import Settings
from drugscreen.store.files import write_json, write_npz
from drugscreen.store.layout import Layout
from saddlenet.checks import ConvergenceWarning

log = logging.getLogger(__name__)


def fit_drugs(
    out: Layout,
    settings: Settings,
    folders: Sequence[str],
    methods: Sequence[str],
    fold: int | None,
    again: bool = False,
) -> None:
    """Make the fits that are not current, or `again` all. The data are loaded once."""
    study, cohort = Study(out, settings), FoldedCohort(out)
    if fold is None:  # travels with the models, to tell them from another screen's
        write_json(out.trained_on, cohort.record)
    for folder in folders:
        training, held = cohort.split(folder, fold, settings)
        about = {"drug": cohort.drugs[folder]["drug"], "fold": fold}
        for method in methods:
            path, basis = out.fit(folder, fold, method), study.fit_settings(folder, method)
            if why := ["it was asked for"] if again else faults(path, basis):
                record = about | {"method": method, "settings": basis}
                write_npz(path, record | _fit(cohort, training, held, record))
                log.info("Fitted %s (%s).", path, ", ".join(why))


def fit_drug(
    out: Layout, settings: Settings, folder: str, method: str, fold: int | str | None = None
) -> None:
    fit_drugs(out, settings, [folder], [method], int(fold) if fold else None, again=True)


def _fit(
    cohort: FoldedCohort, training: Training, held: np.ndarray, about: dict[str, Any]
) -> dict[str, Any]:
    module = import_module(f"drugscreen.learn.methods.{about['method']}")
    start = cpu_seconds()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        fit: Fit = module.fit(training.reading(METHODS[about["method"]].settings))
    seconds = cpu_seconds() - start

    part = f"fold {about['fold']}" if about["fold"] else "all lines"
    for warning in caught:
        log.warning("%s, %s, %s: %s", about["drug"], part, about["method"], warning.message)
    unconverged = [str(w.message) for w in caught if w.category is ConvergenceWarning]
    return {
        **{key: value for key, value in vars(fit).items() if key != "details"},
        **fit.details,
        "genes": np.array(cohort.genes[fit.genes].tolist(), str),
        "measure": cohort.record["measure"],
        "log_expression": cohort.record["log_expression"],
        "n_train": len(training.y),
        "cell_lines": cohort.lines[held],
        "predicted": fit.predict(
            values_of(cohort.expression, held, fit.genes), cohort.tissues[held]
        ),
        "converged": not unconverged,
        "warning": unconverged[0] if unconverged else "",
        "seconds": seconds,
    }


def cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system
