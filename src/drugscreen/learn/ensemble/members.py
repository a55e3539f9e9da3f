"""Four models of each column of a response matrix, averaged."""

import numpy as np
from scipy import special

from drugscreen.learn.metrics import mid_ranks
from drugscreen.learn.numerics.blend import Blend
from drugscreen.learn.numerics.columns import unique_parts
from drugscreen.learn.numerics.predictors import Predictors
from drugscreen.learn.numerics.single_effects import Effects
from saddlenet.scaling import standardize_columns

# Each member is the sum of the models of these views of a response.
MEMBERS = {
    "plain": ("plain",),
    "normal scores": ("normal scores",),
    "other drugs": ("unique", "shared"),
    "correlated genes": ("weighted",),
}
_BATCH = 16  # columns that share their passes over the predictors


class Members:
    """The ensemble's four models of each column of `Y`, which has no missing values.

    Three are sparse plus dense, each of another view of a column. A drug's own genes are hard to
    see beside all that it shares with other drugs. So one member splits it into what is shared and
    what is left, and models each by itself. Any `groups` of rows are left out whole in tuning.
    """

    def __init__(
        self, predictors: Predictors, Y: np.ndarray, groups: np.ndarray | None = None
    ) -> None:
        self.predictors = predictors
        Y, self.mean, self.scale = standardize_columns(Y)
        unique, ranks = unique_parts(Y), np.apply_along_axis(mid_ranks, 0, Y)
        self._used = [view for views in MEMBERS.values() for view in views]
        views = {
            "plain": Y,
            "normal scores": special.ndtri(ranks / len(Y)),
            "unique": unique,
            "shared": Y - unique,
        }
        self._views = {name: views[name] for name in views if name in ("plain", *self._used)}
        self._penalties = {
            name: predictors.penalties(view, groups) for name, view in self._views.items()
        }
        self._last_batch: tuple[int | None, list[tuple[Blend, Effects]]] = None, []

    def _sparse_and_dense(self, column: int) -> list[tuple[Blend, Effects]]:
        """Fit each view of a column.

        Batches are fixed, so no drug depends on which others are run.
        """
        batch, place = divmod(column, _BATCH)
        if self._last_batch[0] != batch:
            in_batch = slice(batch * _BATCH, (batch + 1) * _BATCH)
            responses = np.vstack([view[:, in_batch].T for view in self._views.values()])
            penalties = np.hstack([penalties[in_batch] for penalties in self._penalties.values()])
            self._last_batch = batch, self.predictors.many_sparse_and_dense(responses, penalties)
        _, fits = self._last_batch
        return fits[place :: len(fits) // len(self._views)]

    def fit(self, column: int) -> tuple[Blend, np.ndarray, list[Effects]]:
        """Return the members' average, the plain member's candidate predictors, and all effects.

        The plain member's effects come first.
        """
        fits = dict(zip(self._views, self._sparse_and_dense(column), strict=True))
        share = self.scale[column] / len(MEMBERS)
        total = Blend(np.zeros(len(self.predictors.Z)), self.mean[column])
        for view in self._used:
            if view == "weighted":
                total.add(self.predictors.weighted(self._views["plain"][:, column]), share)
            else:
                total.add(fits[view][0], share)
        plain, _ = fits["plain"]
        return total, plain.sparse, [effects for _, effects in fits.values()]
