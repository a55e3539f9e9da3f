"""The one loop that fits, for the study's folds, `train` and new samples; and the study's fits."""

import logging
import os
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, TypeVar

import numpy as np

from drugscreen.core.notes import InputError, MethodError, unknown
from drugscreen.models.catalog import FitCatalog, chosen_drugs
from drugscreen.models.folds import FoldedCohort, HoldOut
from drugscreen.models.model import Model
from drugscreen.models.registry import METHODS, drugs_share_work
from drugscreen.models.selection import SelectedGenes
from drugscreen.models.training import Training
from drugscreen.settings import Settings
from drugscreen.settings.extra_methods import changed_settings
from drugscreen.store.files import write_npz, writing_parts
from drugscreen.store.layout import Layout
from saddlenet.checks import UnconvergedWarning

log = logging.getLogger(__name__)
T = TypeVar("T")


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
        half_widths = model.half_widths(predicted, cohort.tissues[lines])
        return record | _held_out_record(cohort, lines, predicted, half_widths)


def _held_out_record(
    cohort: FoldedCohort, lines: np.ndarray, predicted: np.ndarray, half_widths: np.ndarray
) -> dict[str, Any]:
    return {
        **cohort.description.measure.record(),
        **cohort.description.expression_form.record(),
        "cell_lines": cohort.lines[lines],
        "predicted": predicted,
        "half_widths": half_widths,
    }


def make_fits(
    cohort: FoldedCohort, catalog: FitCatalog, requests: Iterable[FitRequest]
) -> Iterator[NewFit]:
    """Yield a fit for each request and method. A user's own code gives no model, and is not one.

    Each is stamped with the digests of the data that were loaded, whatever the files hold by then.
    """
    for request in requests:
        shared, _ = _split(cohort, catalog, request)
        drug_id, fold = request.drug_id, request.hold_out.fold
        in_fold = np.flatnonzero(cohort.in_fold(drug_id, fold, catalog.settings))
        for method in request.methods:
            about, entry = _about(catalog, request, method, shared), catalog.method(method).entry
            training = shared.with_settings(changed_settings(entry))
            model, course = fit_method(training, entry.get("method", method), _place(about), method)
            yield NewFit(request, method, model, about | course, cohort, in_fold)


def _predicted_by_users_code(
    cohort: FoldedCohort, catalog: FitCatalog, request: FitRequest, method: str
) -> dict[str, Any]:
    """Return the stored form of a fold's predictions by a user's estimator or script."""
    from drugscreen.models.users_code import predict_held_out  # which imports pandas

    training, held = _split(cohort, catalog, request)
    about, entry = _about(catalog, request, method, training), catalog.method(method).entry
    training = training.with_settings(changed_settings(entry))
    try:
        predict = partial(predict_held_out, entry, cohort, training, held)
        (predicted, details), course = _watched(predict, method, _place(about))
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise MethodError(f"The method {method!r} failed for {_place(about)}: {cause}") from error
    no_intervals = np.full(len(held), np.nan)
    return about | course | details | _held_out_record(cohort, held, predicted, no_intervals)


def _split(
    cohort: FoldedCohort, catalog: FitCatalog, request: FitRequest
) -> tuple[Training, np.ndarray]:
    hold_out = request.hold_out
    more_lines = sorted(hold_out.lines), sorted(hold_out.reference_lines)
    training, held = cohort.split(request.drug_id, hold_out.fold, catalog.settings, *more_lines)
    return replace(training, top_genes=request.top_genes), held


def _about(
    catalog: FitCatalog, request: FitRequest, method: str, training: Training
) -> dict[str, Any]:
    return {
        "drug": catalog.description.drugs[request.drug_id].label,
        "fold": request.hold_out.fold,
        "n_train": len(training.y),
        "method": method,
        "settings": catalog.fit_fingerprint(request.drug_id, method),
    }


def _place(about: dict[str, Any]) -> str:
    lines = f"fold {about['fold']}" if about["fold"] else "all lines"
    return f"{about['drug']}, {lines}"


def fit_method(
    training: Training, method: str, where: str, name: str | None = None
) -> tuple[Model, dict[str, Any]]:
    """Return a built-in method's fit, and how it went.

    In any warning, `where` names the drug and fold, and `name` a variant of the method.
    """
    fit_model = resolve_name(f"drugscreen.models.{METHODS[method].fit}")
    training = training.reading((*METHODS[method].settings, "protocol"))
    return _watched(partial(fit_model, training), name or method, where)


def _watched(fit: Callable[[], T], method: str, where: str) -> tuple[T, dict[str, Any]]:
    """Return what `fit` gives, and whether it converged and how long it took."""
    start = cpu_seconds()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UnconvergedWarning)
        result = fit()
    seconds = cpu_seconds() - start
    for warning in caught:
        log.warning("Warning: %s, %s: %s", where, method, warning.message)
    log.info("Fitted %s: %s.", method, where)
    failures = [str(w.message) for w in caught if issubclass(w.category, UnconvergedWarning)]
    first_failure = failures[0] if failures else ""
    return result, {"converged": not failures, "warning": first_failure, "seconds": seconds}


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
    every_fold = range(1, catalog.n_folds * settings.repeats + 1)
    for fold in set(folds) - {None, *every_fold}:
        raise unknown("fold", fold, every_fold)
    selected = None
    if selected_genes and any(catalog.method(method).reads_selected_genes for method in methods):
        selected = SelectedGenes(selected_genes, catalog, cohort.genes)
    users_own = [method for method in methods if not catalog.method(method).fit]
    requests = [
        FitRequest(
            drug_id,
            [method for method in methods if method not in users_own],
            HoldOut(fold),
            top_genes=selected.columns(drug_id, fold) if selected and fold else None,
        )
        for fold, drug_id in product(folds, drug_ids or catalog.drug_ids())
    ]
    _store(make_fits(cohort, catalog, requests), catalog, models)
    for request, method in product(requests, users_own):
        path = catalog.path(request.drug_id, request.hold_out.fold, method)
        write_npz(path, _predicted_by_users_code(cohort, catalog, request, method))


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
