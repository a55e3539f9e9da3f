"""Fitting on the genes that the samples have, without any line that a sample may be.

`transfer` keeps only its predictions, as the models of all its folds and methods would fill a disk.
`rank` keeps its models, which then serve any samples with those genes. Those of its folds show how
well each drug is predicted, and predict any sample that is itself a screened line.
"""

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
from drugscreen.models.fitting import FitRequest, make_fits
from drugscreen.models.folds import FoldedCohort, Folds, HoldOut
from drugscreen.models.registry import lead_method
from drugscreen.models.stored import StoredFit
from drugscreen.samples.predict import predict_with
from drugscreen.samples.prepared import PreparedSamples
from drugscreen.settings import Settings, with_ranking_folds
from drugscreen.store.files import digest, read_json, write_json, write_npz
from drugscreen.store.layout import BASES, RANKED_DRUGS, Layout
from drugscreen.store.tables import write_table

# The arrays of a model that are not needed to judge it.
BULK = (
    "genes", "coef", "center", "scale", "top_genes", "top_inclusion", "top_mean", "top_sd",
    *(f"part{k}_{field.name}" for k in (0, 1) for field in fields(Blend)),
)  # fmt: skip


class SharedCohort:
    """The cohort with only these of its genes, which are columns in order."""

    def __init__(self, out: Layout, settings: Settings, columns: np.ndarray) -> None:
        self.out, self.columns, self.cohort = out, columns, FoldedCohort(out)
        if len(columns) < len(self.cohort.genes):
            self.cohort.keep_genes(columns)
        self.catalog = FitCatalog(out, settings, self.cohort.description)
        self.drug_ids = self.catalog.drug_ids()

    def folds_of(self, drug_id: str) -> Folds:
        """Return a drug's folds, of both screens."""
        of_lines = self.cohort.folds(drug_id, self.catalog.settings)
        return Folds(of_lines, self.catalog.n_folds, self.cohort.reference)


def predict_fold(out: Layout, settings: Settings, fold: int) -> None:
    """Predict the samples that this fold holds out; with fold 0, those that training never saw."""
    samples = PreparedSamples.read(out.transfer.samples)
    shared, matches, tables = SharedCohort(out, settings, samples.genes), samples.matches, []
    for drug_id in shared.drug_ids:
        folds = shared.folds_of(drug_id)
        if not (rows := np.flatnonzero(folds.of_samples(matches) == fold)).size:
            continue
        request = FitRequest(drug_id, shared.catalog.trained, folds.hiding(matches, rows, fold))
        for fit in make_fits(shared.cohort, shared.catalog, [request]):
            values, sheet = samples.values[np.ix_(rows, fit.model.genes)], samples.sheet.only(rows)
            table = predict_with(fit.model, values, sheet).table(fit.about["drug"], fit.method)
            tables.append(table.assign(fold=fit.about["fold"], converged=fit.about["converged"]))
    table = pd.concat(tables) if tables else pd.DataFrame(columns=["drug"])
    write_table(out.transfer.part(fold), table)


def write_shared_genes(out: Layout, settings: Settings) -> None:
    """Store which of the cohort's genes the samples have. The fits depend on this alone."""
    if not (measure := CohortDescription.read(out.cohort).measure).sensitive:
        raise InputError(
            f"Drugs cannot be ranked until it is known which end of {measure.name or 'the screen'}"
            " is the sensitive one. Set `sensitive` to low or high."
        )
    samples = PreparedSamples.read(out.transfer.samples)
    write_json(out.ranking.shared_genes, {"columns": samples.measured.tolist()})


class RankingModels(SharedCohort):
    """The models that `rank` keeps: a folder for each fold, with a file for each drug."""

    def __init__(self, out: Layout, settings: Settings) -> None:
        columns = np.array(read_json(out.ranking.shared_genes)["columns"], int)
        super().__init__(out, with_ranking_folds(settings), columns)
        self.method = lead_method(settings)
        self.folds = self.folds_of(self.drug_ids[0])  # all drugs share them
        self._gene_digest = digest(self.cohort.genes)

    def store(self, hold_out: HoldOut, models: Path) -> None:
        """Fit every drug without these lines, and write the models into the folder `models`."""
        requests = (FitRequest(drug_id, [self.method], hold_out) for drug_id in self.drug_ids)
        for fit in make_fits(self.cohort, self.catalog, requests):
            drug_id = fit.request.drug_id
            record = fit.record(fit.in_fold, models / BASES / fit.method)
            record["settings"] = self._fingerprint(drug_id, hold_out)
            write_npz(models / RANKED_DRUGS / f"{drug_id}.npz", record)

    def of_fold(self, fold: int, drug_id: str, without: tuple[str, ...] = ()) -> StoredFit:
        """Return a drug's fit without one fold's lines. It predicts them all, measured or not."""
        models = self.out.ranking.models_of(fold)
        return self._read(models, drug_id, self.folds.of_both_screens(fold), without)

    def without(self, hold_out: HoldOut) -> Iterator[StoredFit]:
        """Yield each drug's model without these lines. Any but a fold's is fitted now."""
        fold = hold_out.fold or 0
        if hold_out == self.folds.of_both_screens(fold):
            yield from (self.of_fold(fold, drug_id) for drug_id in self.drug_ids)
            return
        with tempfile.TemporaryDirectory() as scratch:
            self.store(hold_out, Path(scratch))
            yield from (self._read(Path(scratch), drug_id, hold_out) for drug_id in self.drug_ids)

    def held_lines(self, hold_out: HoldOut) -> np.ndarray:
        """Return whether each of the cohort's lines is held out."""
        is_held = self.folds.of_lines == hold_out.fold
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

    def _read(
        self, models: Path, drug_id: str, hold_out: HoldOut, without: tuple[str, ...] = ()
    ) -> StoredFit:
        path = models / RANKED_DRUGS / f"{drug_id}.npz"
        try:
            fit = read_current(path, self._fingerprint(drug_id, hold_out), without)
        except (OutdatedError, FileNotFoundError):
            raise OutdatedError(f"{path} is missing or out of date", ["rank_fit"]) from None
        return StoredFit.of(fit | {"path": path})

    def _fingerprint(self, drug_id: str, hold_out: HoldOut) -> dict[str, Any]:
        names = self.cohort.lines[sorted(hold_out.lines)].tolist()
        return self.catalog.fit_fingerprint(drug_id, self.method) | {
            "shared_genes": self._gene_digest,
            "also_held_out": digest(names, sorted(hold_out.reference_lines)),
        }


def fit_fold(out: Layout, settings: Settings, fold: int, folder_of_models: Path) -> None:
    """Store every drug's model for `rank`, without this fold's lines. Fold 0 is all lines."""
    models = RankingModels(out, settings)
    folder_of_models.mkdir(parents=True, exist_ok=True)
    if fold <= models.catalog.n_folds:  # a small screen has fewer
        models.store(models.folds.of_both_screens(fold), folder_of_models)
