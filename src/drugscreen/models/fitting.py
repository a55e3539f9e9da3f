"""The one loop that fits and stores, for the study's folds, `train` and new samples."""

import logging
import os
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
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
from drugscreen.store.files import digest, write_npz, writing_parts
from drugscreen.store.layout import Layout
from saddlenet.checks import UnconvergedWarning

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class FitRequest:
    """A request to fit these methods for one drug, on these genes, with these lines held out."""

    folder: str  # the drug's
    methods: Sequence[str]
    hold_out: HoldOut = field(default_factory=HoldOut)
    genes: np.ndarray | None = None  # columns of the cohort; by default all
    top_genes: np.ndarray | None = None  # as `select_genes` chose them; or else the fit selects


class FitStore(ABC):
    """Where the fits of one purpose are stored, and what is kept of each."""

    purpose = ""  # follows the drug and fold in a warning

    def __init__(self, cohort: FoldedCohort, catalog: FitCatalog) -> None:
        self.cohort, self.catalog = cohort, catalog

    @abstractmethod
    def write(self, request: FitRequest, method: str, fit: dict[str, Any]) -> None:
        """Store a new fit."""

    @abstractmethod
    def record(
        self, request: FitRequest, method: str, model: Model, in_fold: np.ndarray
    ) -> dict[str, Any]:
        """Return what is kept of a fit. `in_fold` are the fold's lines, measured or not."""

    def basis(self, request: FitRequest, method: str) -> dict[str, Any]:
        """Return all that a fit depends on. The fit stores it, to show whether it is current."""
        basis, hold_out = self.catalog.fit_settings(request.folder, method), request.hold_out
        if request.genes is not None:
            basis["shared_genes"] = self.cohort.with_genes(request.genes).gene_digest
        if request.genes is not None or not hold_out.is_only_a_fold:
            names = self.cohort.lines[sorted(hold_out.lines)].tolist()
            basis["also_held_out"] = digest(names, sorted(hold_out.reference_lines))
        return basis


def fit_requests(store: FitStore, requests: Iterable[FitRequest]) -> None:
    """Make and store these fits.

    Each is stamped with the digests of the data that were loaded, whatever the files hold by then.
    """
    for request in requests:
        _fit(store, request)


def _fit(store: FitStore, request: FitRequest) -> None:
    cohort, settings = store.cohort.with_genes(request.genes), store.catalog.settings
    folder, hold_out, fold = request.folder, request.hold_out, request.hold_out.fold
    more_lines = sorted(hold_out.lines), sorted(hold_out.reference_lines)
    training, _ = cohort.split(folder, fold, settings, *more_lines)
    training = replace(training, top_genes=request.top_genes)
    in_fold = np.flatnonzero(cohort.folds(folder, settings) == fold)
    drug = cohort.drugs[folder].label
    where = ", ".join(filter(None, [drug, f"fold {fold}" if fold else "all lines", store.purpose]))
    for method in request.methods:
        model, course = fit_method(training, method, where)
        about = {
            "drug": drug,
            "fold": fold,
            "n_train": len(training.y),
            "method": method,
            "settings": store.basis(request, method),
        }
        store.write(request, method, about | store.record(request, method, model, in_fold) | course)
        log.info("Fitted %s: %s.", method, where)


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


def record_of(
    cohort: FoldedCohort, model: Model, in_fold: np.ndarray, held: np.ndarray, bases: Path | None
) -> dict[str, Any]:
    """Return a model's stored form, with its predictions for `held`, which are among `in_fold`.

    `bases` is given if the model itself is to be kept, and not only its predictions.
    """
    record = model.record(cohort.genes, bases)
    if "top_genes" in record:
        record["top_genes"] = cohort.genes[record["top_genes"]]
    predicted = _predict_lines(cohort, model, in_fold)[in_fold.searchsorted(held)]
    return record | {
        **cohort.description.measure.record(),
        **cohort.description.expression_form.record(),
        "cell_lines": cohort.lines[held],
        "predicted": predicted,
        "half_widths": model.half_widths(predicted, cohort.tissues[held]),
    }


def _predict_lines(cohort: FoldedCohort, model: Model, lines: np.ndarray) -> np.ndarray:
    """Predict these lines. Drugs share work if each asks for all of a fold's lines."""
    return model.predict(cohort.values(lines, model.genes), cohort.tissues[lines])


def cpu_seconds() -> float:
    """Return the CPU time of this process and of its finished children."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


class StudyFits(FitStore):
    """The study's store: fits/ has each fold's predictions, and models/ the models of all lines.

    Files that hold several drugs are whole once `open_files` is closed. Models go into the folder
    `models`, if that is given.
    """

    def __init__(
        self, cohort: FoldedCohort, catalog: FitCatalog, open_files: ExitStack, models: Path | None
    ) -> None:
        super().__init__(cohort, catalog)
        self._open_files, self._models = open_files, models
        self._add_to: dict[Path, Callable[[str, Mapping[str, Any]], None]] = {}

    def record(
        self, request: FitRequest, method: str, model: Model, in_fold: np.ndarray
    ) -> dict[str, Any]:
        held = in_fold[~np.isnan(self.cohort.responses[request.folder][in_fold])]
        bases = None if request.hold_out.fold else self.catalog.out.bases / method
        return record_of(self.cohort, model, in_fold, held, bases)

    def write(self, request: FitRequest, method: str, fit: dict[str, Any]) -> None:
        folder, fold, settings = request.folder, request.hold_out.fold, self.catalog.settings
        path = self.catalog.path(folder, fold, method)
        if not (fold and drugs_share_work(method, settings)):
            write_npz(self._models / f"{folder}.npz" if self._models else path, fit)
            return
        if path not in self._add_to:
            basis = self.catalog.basis(chosen_drugs(settings), method)
            about = {"method": method, "fold": fold, "settings": basis}
            self._add_to[path] = self._open_files.enter_context(writing_parts(path, about))
        self._add_to[path](folder, fit)


def fit_folds(
    out: Layout,
    settings: Settings,
    folders: Sequence[str] | None,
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
            folder,
            methods,
            HoldOut(fold),
            top_genes=selected.columns(folder, fold) if selected and fold else None,
        )
        for fold, folder in product(folds, folders or catalog.folders())
    )
    with ExitStack() as open_files:
        fit_requests(StudyFits(cohort, catalog, open_files, models), requests)
