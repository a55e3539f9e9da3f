"""Five models of each column of a response matrix, averaged."""

from functools import cached_property

import numpy as np
from scipy import special

from drugscreen.learn.numerics.blend import Blend, Samples
from drugscreen.learn.numerics.columns import standardised, unique_parts
from drugscreen.learn.numerics.single_effects import Effects


class Members:
    """`Y` is complete. Four members are sparse plus dense, each of another view of a column.

    A drug's own genes are hard to see beside all that it shares with other drugs. So two views
    part it into what is shared and what is left, and model each by itself.
    """

    def __init__(self, samples: Samples, Y: np.ndarray) -> None:
        self.samples = samples
        Y, self.mean, self.scale = standardised(Y)
        unique, ranks = unique_parts(Y), np.apply_along_axis(_mid_ranks, 0, Y)
        loadings = np.linalg.eigh(Y.T @ Y)[1][:, -1]
        self._general, self._loadings = Y @ loadings, loadings
        self._views = {
            "plain": Y,
            "normal scores": special.ndtri(ranks / len(Y)),
            "unique": unique,
            "shared": Y - unique,
            "specific": Y - np.outer(self._general, loadings),
        }
        self._penalties = {name: samples.penalties(view) for name, view in self._views.items()}

    @cached_property
    def _general_fit(self) -> tuple[Blend, Effects]:
        """Of general sensitivity: the first principal component of all columns."""
        (penalty,) = self.samples.penalties(self._general[:, None])
        return self.samples.sparse_and_dense(self._general, penalty)

    def fit(self, column: int) -> tuple[Blend, np.ndarray, list[Effects]]:
        """The average; the shaped predictors of the plain member; and all effects, its first."""
        fits = [
            self.samples.sparse_and_dense(view[:, column], self._penalties[name][column])
            for name, view in self._views.items()
        ]
        share = self.scale[column] / 5
        total = Blend(np.zeros(len(self.samples.Z)), self.mean[column])
        for blend, _ in fits:
            total.add(blend, share)
        total.add(self._general_fit[0], share * self._loadings[column])
        total.add(self.samples.weighted(self._views["plain"][:, column]), share)
        return total, fits[0][0].sparse, [effects for _, effects in (*fits, self._general_fit)]


def _mid_ranks(values: np.ndarray) -> np.ndarray:
    """From ½ to n − ½, with ties at their mean."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values) + ordered.searchsorted(values, "right")) / 2
