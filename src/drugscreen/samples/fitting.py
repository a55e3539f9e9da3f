"""Models on the genes that the samples have."""

import tempfile
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.stored import CohortDescription
from drugscreen.core.notes import InputError, OutdatedError
from drugscreen.models.catalog import FitCatalog, read_current
from drugscreen.models.ensemble.regressions import Blend
from drugscreen.models.fitting import FitRequest, FitStore, fit_requests, record_of
from drugscreen.models.folds import FoldedCohort, Folds, HoldOut
from drugscreen.models.model import Model
from drugscreen.models.registry import lead_method
from drugscreen.models.stored import StoredFit
from drugscreen.samples.folds import with_ranking_folds
from drugscreen.samples.predict import score
from drugscreen.samples.prepared import PreparedSamples
from drugscreen.settings import Settings
from drugscreen.store.files import read_json, write_json, write_npz
from drugscreen.store.layout import BASES, RANKED_DRUGS, Layout
from drugscreen.store.tables import write_table

# The arrays of a model that are not needed to judge it.
BULK = (
    "genes", "coef", "center", "scale", "top_genes", "top_inclusion", "top_mean", "top_sd",
    *(f"part{k}_{field.name}" for k in (0, 1) for field in fields(Blend)),
)  # fmt: skip


class RankingModels(FitStore):
    """The store of `rank`. It keeps whole models in the folder `models`."""

    purpose = "for ranking"

    def __init__(self, cohort: FoldedCohort, catalog: FitCatalog, models: Path) -> None:
        super().__init__(cohort, catalog)
        self._models = models

    def record(
        self, request: FitRequest, method: str, model: Model, in_fold: np.ndarray
    ) -> dict[str, Any]:
        cohort = self.cohort.with_genes(request.genes)
        return record_of(cohort, model, in_fold, in_fold, self._models / BASES / method)

    def write(self, request: FitRequest, method: str, fit: dict[str, Any]) -> None:
        write_npz(self._path(request), fit)

    def read(self, request: FitRequest, method: str, without: tuple[str, ...] = ()) -> StoredFit:
        """Return a current fit, with predictions for all of its fold's lines, measured or not."""
        path = self._path(request)
        try:
            fit = read_current(path, self.basis(request, method), without)
        except (OutdatedError, FileNotFoundError):
            raise OutdatedError(f"{path} is missing or out of date", ["rank_fit"]) from None
        return StoredFit.of(fit | {"path": path})

    def _path(self, request: FitRequest) -> Path:
        return self._models / RANKED_DRUGS / f"{request.folder}.npz"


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


class SamplePredictions(FitStore):
    """The store of `transfer`.

    A fit leaves only its rows of transfer/predictions.tsv, as the models would fill a disk.
    """

    purpose = "transfer"

    def __init__(self, out: Layout, settings: Settings, fold: int) -> None:
        cohort = FoldedCohort(out)
        super().__init__(cohort, FitCatalog(out, settings, cohort.description))
        self.samples, self.fold = PreparedSamples.read(out.transfer.samples), fold
        self._rows_by_drug: dict[str, np.ndarray] = {}
        self.tables: list[pd.DataFrame] = []

    def requests(self) -> list[FitRequest]:
        """Return a request for each drug for which this fold holds out any sample."""
        catalog, genes, matches = self.catalog, self.samples.genes, self.samples.matches
        reference, found = self.cohort.with_genes(genes).reference, []
        for folder in catalog.folders():
            folds = Folds(self.cohort.folds(folder, catalog.settings), catalog.n_folds, reference)
            if (rows := np.flatnonzero(folds.of_samples(matches) == self.fold)).size:
                self._rows_by_drug[folder] = rows
                hold_out = folds.hiding(matches, rows, self.fold)
                found.append(FitRequest(folder, catalog.trained, hold_out, genes))
        return found

    def record(
        self, request: FitRequest, method: str, model: Model, in_fold: np.ndarray
    ) -> dict[str, Any]:
        rows = self._rows_by_drug[request.folder]
        values = self.samples.values[np.ix_(rows, model.genes)]
        return {"table": score({}, model, values, self.samples.sheet.only(rows))}

    def write(self, request: FitRequest, method: str, fit: dict[str, Any]) -> None:
        table = pd.DataFrame({"drug": fit["drug"], "method": method, **fit["table"]})
        self.tables.append(table.assign(fold=fit["fold"], converged=fit["converged"]))


def predict_fold(out: Layout, settings: Settings, fold: str) -> None:
    """Predict the samples that this fold held out; with fold 0, those that training never saw."""
    store = SamplePredictions(out, settings, int(fold))
    fit_requests(store, store.requests())
    table = pd.concat(store.tables) if store.tables else pd.DataFrame(columns=["drug"])
    write_table(out.transfer.part(fold), table)
