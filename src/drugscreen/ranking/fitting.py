"""Models on the genes that the samples have. They are kept, and serve any samples with those genes.

Each fold has its models too. They show how well a drug is predicted from these genes, and they
predict any sample that is itself a screened line.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from drugscreen.cohort.description import CohortDescription
from drugscreen.core.errors import InputError
from drugscreen.learn.engine import FitRequest, fit_requests
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.learn.folded_cohort import FoldedCohort
from drugscreen.learn.hold_out import Folds, HoldOut
from drugscreen.learn.methods import lead_method
from drugscreen.learn.stored_fit import StoredFit
from drugscreen.ranking.folds import with_ranking_folds
from drugscreen.ranking.models import RankingModels
from drugscreen.settings import Settings
from drugscreen.store.files import read_json, write_json
from drugscreen.store.layout import Layout
from drugscreen.transfer.prepared import PreparedSamples


def write_shared_genes(out: Layout, settings: Settings) -> None:
    """Store which of the cohort's genes the samples have. The fits depend on this alone."""
    if not (measure := CohortDescription.read(out.cohort).measure).sensitive:
        raise InputError(
            f"Drugs cannot be ranked until it is known which end of {measure.name or 'the screen'}"
            " is the sensitive one. Set `sensitive` to low or high."
        )
    samples = PreparedSamples.read(out.transfer.samples)
    write_json(out.ranking.shared_genes, {"columns": samples.measured.tolist()})


class SharedCohort:
    """The cohort with only the shared genes, split into the folds of a ranking."""

    def __init__(self, out: Layout, settings: Settings) -> None:
        self.out, self.settings = out, with_ranking_folds(settings)
        self.columns = np.array(read_json(out.ranking.shared_genes)["columns"], int)
        whole = FoldedCohort(out)
        self.cohort = whole.with_genes(self.columns)
        self.catalog = catalog = FitCatalog(out, self.settings, whole.description)
        self.method, self.folders = lead_method(settings), catalog.folders()
        self.line_folds = whole.folds(self.folders[0], self.settings)  # all drugs share them
        self.folds = Folds(self.line_folds, catalog.n_folds, self.cohort.reference)
        self._whole = whole

    def fit(self, hold_out: HoldOut, folder: Path) -> None:
        """Fit every drug on the shared genes without these lines, and store the models."""
        requests = (self._request(drug, hold_out) for drug in self.folders)
        fit_requests(RankingModels(self._whole, self.catalog, folder), requests)

    def stored(self, fold: int, folder: str, without: tuple[str, ...] = ()) -> StoredFit:
        """Return a drug's fit without one fold's lines. Fold 0 is all lines."""
        models = RankingModels(self._whole, self.catalog, self.out.ranking.models_of(fold))
        request = self._request(folder, self.folds.of_both_screens(fold))
        return models.read(request, self.method, without)

    def models_for(self, hold_out: HoldOut) -> Iterator[StoredFit]:
        """Yield each drug's model without these lines. Any but a fold's is fitted now."""
        fold = hold_out.fold or 0
        if hold_out == self.folds.of_both_screens(fold):
            yield from (self.stored(fold, folder) for folder in self.folders)
            return
        with tempfile.TemporaryDirectory() as scratch:
            self.fit(hold_out, Path(scratch))
            models = RankingModels(self._whole, self.catalog, Path(scratch))
            for folder in self.folders:
                yield models.read(self._request(folder, hold_out), self.method)

    def _request(self, folder: str, hold_out: HoldOut) -> FitRequest:
        return FitRequest(folder, [self.method], hold_out, self.columns)

    def held_lines(self, hold_out: HoldOut) -> np.ndarray:
        """Return whether each of the cohort's lines is held out."""
        is_held = self.line_folds == hold_out.fold
        is_held[list(hold_out.lines)] = True
        return is_held

    def hold_outs(
        self, samples: PreparedSamples, rows: np.ndarray
    ) -> Iterator[tuple[HoldOut, np.ndarray]]:
        """Group these samples by the lines that their models may not have seen.

        A fold's usual models serve most. Samples that may also be lines of other folds get models
        of their own, so that they change no other sample's result.
        """
        matches, sample_folds = samples.matches, self.folds.of_samples(samples.matches)
        for fold in np.unique(sample_folds[rows]).tolist():
            usual, in_fold = self.folds.of_both_screens(fold), rows[sample_folds[rows] == fold]
            is_served = np.array(
                [usual | self.folds.hiding(matches, row, fold) == usual for row in in_fold]
            )
            if is_served.any():
                yield usual, in_fold[is_served]
            if (ambiguous := in_fold[~is_served]).size:
                yield usual | self.folds.hiding(matches, ambiguous, fold), ambiguous


def fit_fold(out: Layout, settings: Settings, fold: int, models: Path) -> None:
    """Fit every drug without this fold's lines, into the folder `models`. Fold 0 is all lines."""
    shared = SharedCohort(out, settings)
    models.mkdir(parents=True, exist_ok=True)
    if fold <= shared.catalog.n_folds:  # a small screen has fewer
        shared.fit(shared.folds.of_both_screens(fold), models)
