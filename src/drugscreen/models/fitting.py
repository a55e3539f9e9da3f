"""The one loop that fits, for the study's folds, `train` and new samples; and the study's fits."""

import logging
import os
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from drugscreen.core.notes import unknown
from drugscreen.models.catalog import FitCatalog, chosen_drugs
from drugscreen.models.folds import FoldedCohort, HoldOut
from drugscreen.models.model import Model
from drugscreen.models.registry import METHODS, drugs_share_work
from drugscreen.models.selection import SelectedGenes
from drugscreen.models.training import Training
from drugscreen.settings import Settings
from drugscreen.store.files import write_npz, writing_parts
from drugscreen.store.layout import Layout
from saddlenet.checks import UnconvergedWarning

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class FitRequest:
    """A request to fit these methods for one drug, with these lines held out."""

    drug_id: str
    methods: Sequence[str]
    hold_out: HoldOut
    top_genes: np.ndarray | None = None  # as `select_genes` chose them; or else the fit selects


@dataclass(frozen=True, eq=False)
class NewFit:
    """A model that has just been fitted."""

    request: FitRequest
    method: str
    model: Model
    about: dict[str, Any]  # what it was fitted on, and how that went
    cohort: FoldedCohort
    in_fold: np.ndarray  # the lines of the fold that it held out, measured or not

    def record(self, lines: np.ndarray, bases: Path | None) -> dict[str, Any]:
        """Return the fit's stored form, with its predictions for these of the fold's lines.

        `bases` is given if the model itself is to be kept, and not only its predictions.
        """
        cohort, model, in_fold = self.cohort, self.model, self.in_fold
        record = self.about | model.record(cohort.genes, bases)
        if "top_genes" in record:
            record["top_genes"] = cohort.genes[record["top_genes"]]
        # Drugs share work if each asks for all of the fold's lines.
        predicted = model.predict(cohort.values(in_fold, model.genes), cohort.tissues[in_fold])
        predicted = predicted[in_fold.searchsorted(lines)]
        return record | {
            **cohort.description.measure.record(),
            **cohort.description.expression_form.record(),
            "cell_lines": cohort.lines[lines],
            "predicted": predicted,
            "half_widths": model.half_widths(predicted, cohort.tissues[lines]),
        }


def make_fits(
    cohort: FoldedCohort, catalog: FitCatalog, requests: Iterable[FitRequest]
) -> Iterator[NewFit]:
    """Yield a fit for each request and method.

    Each is stamped with the digests of the data that were loaded, whatever the files hold by then.
    """
    settings = catalog.settings
    for request in requests:
        drug_id, hold_out, fold = request.drug_id, request.hold_out, request.hold_out.fold
        more_lines = sorted(hold_out.lines), sorted(hold_out.reference_lines)
        training, _ = cohort.split(drug_id, fold, settings, *more_lines)
        training = replace(training, top_genes=request.top_genes)
        in_fold = np.flatnonzero(cohort.folds(drug_id, settings) == fold)
        drug = cohort.drugs[drug_id].label
        where = f"{drug}, fold {fold}" if fold else f"{drug}, all lines"
        for method in request.methods:
            model, course = fit_method(training, method, where)
            log.info("Fitted %s: %s.", method, where)
            about = {
                "drug": drug,
                "fold": fold,
                "n_train": len(training.y),
                "method": method,
                "settings": catalog.fit_fingerprint(drug_id, method),
            }
            yield NewFit(request, method, model, about | course, cohort, in_fold)


def fit_method(training: Training, method: str, where: str) -> tuple[Model, dict[str, Any]]:
    """Return the fit, and how it went. `where` names the drug and fold in any warning."""
    fit_model = resolve_name(f"drugscreen.models.{METHODS[method].fit}")
    start = cpu_seconds()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UnconvergedWarning)
        fit = fit_model(training.reading((*METHODS[method].settings, "protocol")))
    seconds = cpu_seconds() - start
    for warning in caught:
        log.warning("Warning: %s, %s: %s", where, method, warning.message)
    failures = [str(w.message) for w in caught if issubclass(w.category, UnconvergedWarning)]
    first_failure = failures[0] if failures else ""
    return fit, {"converged": not failures, "warning": first_failure, "seconds": seconds}


def cpu_seconds() -> float:
    """Return the CPU time of this process and of its finished children."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def fit_folds(
    out: Layout,
    settings: Settings,
    drug_ids: Sequence[str] | None,
    methods: Sequence[str],
    folds: Sequence[int | None],
    selected_genes: Path | None = None,
    models: Path | None = None,
) -> None:
    """Fit these drugs, or with None all of the run's. The fold None is the model of all lines.

    The top genes are read from the table `selected_genes`; without one, each fit selects its own.
    `models` is a folder for one method's models, in place of their usual paths.
    """
    cohort = FoldedCohort(out)
    catalog = FitCatalog(out, settings, cohort.description)
    for fold in set(folds) - {None, *range(1, catalog.n_folds + 1)}:
        raise unknown("fold", fold, range(1, catalog.n_folds + 1))
    selected = None
    if selected_genes and any(METHODS[method].selects_genes for method in methods):
        selected = SelectedGenes(selected_genes, catalog, cohort.genes)
    requests = (
        FitRequest(
            drug_id,
            methods,
            HoldOut(fold),
            top_genes=selected.columns(drug_id, fold) if selected and fold else None,
        )
        for fold, drug_id in product(folds, drug_ids or catalog.drug_ids())
    )
    _store(make_fits(cohort, catalog, requests), catalog, models)


def _store(fits: Iterable[NewFit], catalog: FitCatalog, models: Path | None) -> None:
    """Write each fold's predictions to fits/, and each model of all lines whole."""
    add_to = {}  # by the path of a file that holds all drugs
    with ExitStack() as open_files:
        for fit in fits:
            drug_id, fold, method = fit.request.drug_id, fit.request.hold_out.fold, fit.method
            measured = fit.in_fold[~np.isnan(fit.cohort.responses[drug_id][fit.in_fold])]
            record = fit.record(measured, None if fold else catalog.out.bases / method)
            path = catalog.path(drug_id, fold, method)
            if not (fold and drugs_share_work(method, catalog.settings)):
                write_npz(models / f"{drug_id}.npz" if models else path, record)
                continue
            if path not in add_to:
                fingerprint = catalog.fingerprint(chosen_drugs(catalog.settings), method)
                about = {"method": method, "fold": fold, "settings": fingerprint}
                add_to[path] = open_files.enter_context(writing_parts(path, about))
            add_to[path](drug_id, record)
