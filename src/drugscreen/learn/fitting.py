"""The study's fits: one for each drug, fold and method, and the models of all lines."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from drugscreen.cohort.lookup import second_gene_names
from drugscreen.learn.engine import FitRequest, FitStore, fit_requests, predict_lines, record_of
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.learn.folded_cohort import FoldedCohort
from drugscreen.learn.hold_out import HoldOut
from drugscreen.learn.methods import METHODS
from drugscreen.learn.models import Model
from drugscreen.learn.selection import SelectedGenes
from drugscreen.learn.training_expression import TrainingExpression
from drugscreen.settings import Settings
from drugscreen.store.files import write_json
from drugscreen.store.layout import Layout


class StudyFits(FitStore):
    """The study's store: fits/ has each fold's predictions, and models/ the models of all lines."""

    def path(self, request: FitRequest, method: str) -> Path:
        return self.catalog.out.fit(request.folder, request.hold_out.fold, method)

    def record(self, request: FitRequest, model: Model, in_fold: np.ndarray) -> dict[str, Any]:
        cohort = self.cohort
        held = in_fold[~np.isnan(cohort.responses[request.folder][in_fold])]
        models = None if request.hold_out.fold else self.catalog.out
        record = record_of(cohort, model, in_fold, held, models)
        if self.catalog.settings.protocol == "screen" and len(held) < len(in_fold):
            # `rank` can use this fit only if it predicts the lines that lack the drug, too.
            predicted = predict_lines(cohort, model, in_fold)
            record["whole_fold_predicted"] = predicted
            record["whole_fold_half_widths"] = model.half_widths(predicted, cohort.tissues[in_fold])
        return record


def fit_folds(
    out: Layout,
    settings: Settings,
    folders: Sequence[str],
    methods: Sequence[str],
    folds: Sequence[int | None],
    again: bool | Callable[[str, int | None], bool] = False,
    selected_genes: Path | None = None,
) -> None:
    """Make the study's fits that are not current. The fold None is the model of all lines.

    `again` refits current ones too: all, or those whose drug folder and fold it accepts. The top
    genes are read from the table `selected_genes`; without one, each fit selects its own.
    """
    cohort = FoldedCohort(out)
    catalog = FitCatalog(out, settings, cohort.description)
    if None in folds:  # these travel with the models, and say what they were trained on
        training = replace(TrainingExpression.of(cohort), second_names=second_gene_names(out))
        training.write(out.training_expression)
        write_json(out.trained_on, cohort.record)
    selected = None
    if selected_genes and any(METHODS[method].selects_genes for method in methods):
        selected = SelectedGenes(selected_genes, catalog, cohort.genes)

    def requests() -> Iterator[FitRequest]:
        for fold, folder in product(folds, folders):
            yield FitRequest(
                folder,
                methods,
                HoldOut(fold),
                top_genes=selected.columns(folder, fold) if selected and fold else None,
                again=again(folder, fold) if callable(again) else again,
            )

    fit_requests(StudyFits(cohort, catalog), requests())


def fit_drug(
    out: Layout, settings: Settings, folder: str, method: str, fold: int | str | None = None
) -> None:
    """Make one fit, whether or not a current one is stored."""
    fit_folds(out, settings, [folder], [method], [int(fold) if fold else None], again=True)
