"""Parting a cohort into a fold's training lines and its held-out lines."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from drugscreen.cohort.stored import Cohort
from drugscreen.learn.folds import assign_folds, derive_seed
from drugscreen.learn.panel import Panel
from drugscreen.learn.training import Training
from drugscreen.settings import Settings, typed


class FoldedCohort(Cohort):
    def folds(self, folder: str, settings: Settings) -> np.ndarray:
        """Each line's fold for this drug."""
        common = self._common_folds(settings.n_folds, settings.seed)
        if settings.protocol == "screen":
            return common
        measured = ~np.isnan(y := self.responses[folder])
        groups, strata = self.groups[measured], y[measured] if self.classes else None
        seed = derive_seed(settings.seed, self.drugs[folder]["drug"])
        own = dict(zip(groups, assign_folds(groups, settings.n_folds, seed, strata), strict=True))
        # A line that lacks this drug needs a fold too, as `ensemble` reads its other drugs.
        return np.array(
            [own.get(group, fold) for group, fold in zip(self.groups, common, strict=True)]
        )

    def split(
        self,
        folder: str,
        fold: int | None,
        settings: Settings,
        more: Sequence[int] = (),
        of_reference: Sequence[int] = (),
    ) -> tuple[Training, np.ndarray]:
        """A fold's training data and held-out lines. With no fold, all lines train.

        `more` lines can be held out besides, and lines `of_reference`.
        """
        drug, y, settings = self.drugs[folder], self.responses[folder], typed(settings)
        out, measured = self.folds(folder, settings) == fold, ~np.isnan(y)
        out[list(more)] = True
        lines, column = np.flatnonzero(measured & ~out), list(self.drugs).index(folder)
        mu_max = drug["mu_max"] if settings.protocol == "paper" else None
        seed = derive_seed(settings.seed, drug["drug"], fold or 0)
        about = self.groups[lines], self.tissues[lines], mu_max, seed, settings
        panel = self._panel(out, of_reference)
        training = Training(self.expression, lines, y[lines], *about, panel, column)
        return training, np.flatnonzero(measured & out)

    def _common_folds(self, n_folds: int, seed: int) -> np.ndarray:
        if (n_folds, seed) not in self._kept:
            Y = np.nan_to_num(list(self.responses.values()), nan=sum(self.classes or ()) / 2)
            strata = Y.sum(axis=0) if self.classes else None
            self._kept[n_folds, seed] = assign_folds(
                self.groups, n_folds, derive_seed(seed), strata
            )
        return self._kept[n_folds, seed]

    def _panel(self, out: np.ndarray, of_reference: Sequence[int]) -> Panel:
        """The last one is kept, so that drugs which hold out the same lines share its work."""
        if self._kept.get("out") != (key := (out.tobytes(), tuple(of_reference))):
            Y = np.transpose(list(self.responses.values()))
            lines = np.flatnonzero(~out & ~np.isnan(Y).all(axis=1))
            reference = self.reference and self.reference.without(np.flatnonzero(out), of_reference)
            about = Y[lines], self.groups[lines], self.tissues[lines], self.kinds, reference
            self._kept.update(out=key, panel=Panel(self.expression, lines, *about))
        return self._kept["panel"]

    @cached_property
    def _kept(self) -> dict[Any, Any]:
        return {}
