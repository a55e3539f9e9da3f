"""The second step of `transfer`: training on the genes that the samples have, and predicting."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from drugscreen.learn.engine import FitRequest, FitStore, fit_requests
from drugscreen.learn.fit_catalog import FitCatalog, read_current
from drugscreen.learn.folded_cohort import FoldedCohort
from drugscreen.learn.hold_out import Folds
from drugscreen.learn.models import Model
from drugscreen.settings import Settings
from drugscreen.store.files import digest
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table
from drugscreen.transfer.predict import score
from drugscreen.transfer.prepared import PreparedSamples

_SCORING = 2  # raise it when `score` changes, as its results are stored in place of the models


class SamplePredictions(FitStore):
    """The store of `transfer`.

    A fit keeps only its predictions, as the models would fill a disk.
    """

    purpose = "transfer"

    def __init__(self, out: Layout, settings: Settings, fold: int) -> None:
        cohort = FoldedCohort(out)
        super().__init__(cohort, FitCatalog(out, settings, cohort.description))
        self.samples, self.fold = PreparedSamples.read(out.transfer.samples), fold
        self._rows_by_drug: dict[str, np.ndarray] = {}

    def requests(self, again: bool) -> list[FitRequest]:
        """Return a request for each drug for which this fold holds out any sample."""
        catalog, genes, matches = self.catalog, self.samples.genes, self.samples.matches
        reference, found = self.cohort.with_genes(genes).reference, []
        for folder in catalog.folders():
            folds = Folds(self.cohort.folds(folder, catalog.settings), catalog.n_folds, reference)
            if (rows := np.flatnonzero(folds.of_samples(matches) == self.fold)).size:
                self._rows_by_drug[folder] = rows
                hold_out = folds.hiding(matches, rows, self.fold)
                found.append(FitRequest(folder, catalog.trained, hold_out, genes, again=again))
        return found

    def path(self, request: FitRequest, method: str) -> Path:
        return self.catalog.out.transfer.fit(request.folder, self.fold, method)

    def basis(self, request: FitRequest, method: str) -> dict[str, Any]:
        rows = self._rows_by_drug[request.folder]
        samples = digest(self.samples.values[rows], *vars(self.samples.sheet.only(rows)).values())
        return super().basis(request, method) | {"samples": samples, "scoring": _SCORING}

    def record(self, request: FitRequest, model: Model, in_fold: np.ndarray) -> dict[str, Any]:
        rows = self._rows_by_drug[request.folder]
        values = self.samples.values[np.ix_(rows, model.genes)]
        table = score({}, model, values, self.samples.sheet.only(rows))
        columns = {
            name: column.to_numpy(None if is_numeric_dtype(column) else str)
            for name, column in table.items()
        }
        return {"columns": list(columns), **columns}

    def table(self, request: FitRequest, method: str) -> pd.DataFrame:
        """Return a stored fit's rows of transfer/predictions.tsv."""
        fit = read_current(self.path(request, method), self.basis(request, method))
        table = pd.DataFrame({name: fit[name] for name in ("drug", "method", *fit["columns"])})
        return table.assign(fold=fit["fold"], converged=fit["converged"])


def predict_fold(out: Layout, settings: Settings, fold: str, again: bool = False) -> None:
    """Predict the samples that this fold held out; with fold 0, those that training never saw.

    Stored fits that are current are used, unless `again` is set.
    """
    store = SamplePredictions(out, settings, int(fold))
    requests = store.requests(again)
    fit_requests(store, requests)
    tables = [store.table(request, method) for request in requests for method in request.methods]
    table = pd.concat(tables) if tables else pd.DataFrame(columns=["drug"])
    write_table(out.transfer.part(fold), table)
