"""A ranking's models: a folder for each fold, with a file for each drug."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from drugscreen.core.errors import OutdatedError
from drugscreen.learn.engine import FitRequest, FitStore, record_of
from drugscreen.learn.fit_catalog import FitCatalog, read_current
from drugscreen.learn.folded_cohort import FoldedCohort
from drugscreen.learn.models import Model
from drugscreen.learn.numerics.blend import Blend
from drugscreen.learn.stored_fit import StoredFit
from drugscreen.store.files import write_npz
from drugscreen.store.layout import BASES, RANKED_DRUGS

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
