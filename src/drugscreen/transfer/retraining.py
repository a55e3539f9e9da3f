"""The second step of `transfer`: training on the genes that the samples have, and predicting."""

from typing import Any

import numpy as np
import pandas as pd

from drugscreen.learn.engine import FitRequest, FitStore, fit_requests
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.learn.folded_cohort import FoldedCohort
from drugscreen.learn.hold_out import Folds
from drugscreen.learn.models import Model
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table
from drugscreen.transfer.predict import score
from drugscreen.transfer.prepared import PreparedSamples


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
