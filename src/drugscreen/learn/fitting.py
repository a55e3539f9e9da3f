"""The study's fits: one for each drug, fold and method, and the models of all lines."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from drugscreen.core.errors import unknown
from drugscreen.learn.engine import FitRequest, FitStore, fit_requests, record_of
from drugscreen.learn.fit_catalog import FitCatalog, chosen_drugs
from drugscreen.learn.folded_cohort import FoldedCohort
from drugscreen.learn.hold_out import HoldOut
from drugscreen.learn.methods import METHODS, drugs_share_work
from drugscreen.learn.models import Model
from drugscreen.learn.selection import SelectedGenes
from drugscreen.settings import Settings
from drugscreen.store.files import write_npz, writing_parts
from drugscreen.store.layout import Layout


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
