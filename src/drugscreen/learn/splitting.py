"""Parting a cohort into a fold's training lines and its held-out lines."""

import numpy as np

from drugscreen.cohort.stored import Cohort
from drugscreen.learn.folds import assign_folds, derive_seed
from drugscreen.learn.training import Training
from drugscreen.settings import Settings, typed


class FoldedCohort(Cohort):
    def split(
        self, folder: str, fold: int | None, settings: Settings
    ) -> tuple[Training, np.ndarray]:
        """A fold's training data and held-out lines. With no fold, all lines train."""
        drug, y, settings = self.drugs[folder], self.responses[folder], typed(settings)
        keys = settings.seed, drug["drug"]
        measured = np.flatnonzero(~np.isnan(y))
        held = np.zeros(len(measured), bool)
        if fold is not None:
            folds = assign_folds(self.groups[measured], settings.n_folds, derive_seed(*keys))
            held = folds == fold
        lines = measured[~held]
        mu_max = drug["mu_max"] if settings.protocol == "paper" else None
        about = self.groups[lines], self.tissues[lines], mu_max, derive_seed(*keys, fold or 0)
        return Training(self.expression, lines, y[lines], *about, settings), measured[held]
