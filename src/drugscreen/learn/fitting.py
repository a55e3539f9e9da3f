"""Fitting methods to drugs, for a fold or for all lines, and storing each fit as it is made."""

import logging
import os
import time
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from drugscreen.learn.landscape import Landscape
from drugscreen.learn.methods import METHODS
from drugscreen.learn.splitting import FoldedCohort
from drugscreen.learn.study import Study, faults
from drugscreen.learn.training import Fit, Training, values_of
from drugscreen.settings import Settings
from drugscreen.store.files import write_json, write_npz
from drugscreen.store.layout import Layout
from saddlenet.checks import UnconvergedWarning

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
    if fold is None:  # these travel with the models, and say what they were trained on
        Landscape.of(cohort).write(out.landscape)
        write_json(out.trained_on, cohort.record)
    for folder in folders:
        training, held = cohort.split(folder, fold, settings)
        outside = np.flatnonzero(cohort.folds(folder, settings) == fold)
        about = {"drug": cohort.drugs[folder]["drug"], "fold": fold, "n_train": len(training.y)}
        where = f"{about['drug']}, " + (f"fold {fold}" if fold else "all lines")
        for method in methods:
            path, basis = out.fit(folder, fold, method), study.fit_settings(folder, method)
            if why := ["it was asked for"] if again else faults(path, basis):
                fit, course = fit_method(training, method, where)
                record = _record(cohort, fit, outside, held, None if fold else out)
                write_npz(path, about | {"method": method, "settings": basis} | record | course)
                log.info(
                    "Fitted %s (%s).", path, ", ".join(why), extra={"cost": METHODS[method].seconds}
                )


def fit_drug(
    out: Layout, settings: Settings, folder: str, method: str, fold: int | str | None = None
) -> None:
    fit_drugs(out, settings, [folder], [method], int(fold) if fold else None, again=True)


def fit_method(training: Training, method: str, where: str) -> tuple[Fit, dict[str, Any]]:
    """The fit, and how it went. `where` names the drug and fold in any warning."""
    module = import_module(f"drugscreen.learn.methods.{method}")
    start = cpu_seconds()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UnconvergedWarning)
        fit = module.fit(training.reading((*METHODS[method].settings, "protocol")))
    seconds = cpu_seconds() - start
    for warning in caught:
        log.warning("Warning: %s, %s: %s", where, method, warning.message)
    failures = [str(w.message) for w in caught if issubclass(w.category, UnconvergedWarning)]
    return fit, {"converged": not failures, "warning": "".join(failures[:1]), "seconds": seconds}


def _record(
    cohort: FoldedCohort, fit: Fit, outside: np.ndarray, held: np.ndarray, models: Layout | None
) -> dict[str, Any]:
    record = fit.record(cohort.genes, models)
    if "top_genes" in record:
        record["top_genes"] = cohort.genes[record["top_genes"]]
    # The fold's lines that lack this drug are predicted too, so that drugs can share that work.
    predicted = fit.predict(
        values_of(cohort.expression, outside, fit.genes), cohort.tissues[outside]
    )
    predicted = predicted[outside.searchsorted(held)]
    return record | {
        **{key: cohort.record.get(key) for key in ("measure", "sensitive", "log_expression")},
        "cell_lines": cohort.lines[held],
        "predicted": predicted,
        "half_widths": fit.half_widths(predicted, cohort.tissues[held]),
    }


def cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system
