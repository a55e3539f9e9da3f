"""Four models of each column of a response matrix, averaged."""

from dataclasses import dataclass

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
_BATCH = 32  # columns that share their passes over the predictors


@dataclass(frozen=True)
class _Column:
    """All that one column needs of the passes over the predictors."""

    fits: dict[str, tuple[Blend, Effects]]  # sparse plus dense, by view
    products: np.ndarray  # of the predictors with the column
    dual_products: np.ndarray  # and with the sum of the members' duals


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
        self._last_batch: tuple[int | None, list[_Column]] = None, []

    def fit(self, column: int) -> tuple[Blend, np.ndarray, list[Effects]]:
        """Return the members' average, the plain member's candidate predictors, and all effects.

        The plain member's effects come first.
        """
        found, y = self._of_column(column), self._views["plain"][:, column]
        total = Blend(np.zeros(len(y)), self.mean[column])
        for view in self._used:
            if view == "weighted":
                total.add(self.predictors.weighted(y, found.products), self._share(column))
            else:
                total.add(found.fits[view][0], self._share(column))
        plain, _ = found.fits["plain"]
        return total, plain.sparse, [effects for _, effects in found.fits.values()]

    def slopes(self, column: int, average: Blend) -> np.ndarray:
        """Return how much a column's average, as `fit` gave it, rises with each predictor."""
        products = self._share(column) * self._of_column(column).dual_products
        return self.predictors.slopes(average, products)

    def _share(self, column: int) -> float:
        return self.scale[column] / len(MEMBERS)

    def _of_column(self, column: int) -> _Column:
        """Return a column's part of its batch.

        Batches are fixed, so no drug depends on which others are run.
        """
        batch, place = divmod(column, _BATCH)
        if self._last_batch[0] != batch:
            self._last_batch = batch, self._fit_batch(slice(batch * _BATCH, (batch + 1) * _BATCH))
        return self._last_batch[1][place]

    def _fit_batch(self, columns: slice) -> list[_Column]:
        responses = np.vstack([view[:, columns].T for view in self._views.values()])
        penalties = np.hstack([penalties[columns] for penalties in self._penalties.values()])
        all_fits = self.predictors.many_sparse_and_dense(responses, penalties)
        plain = self._views["plain"][:, columns].T
        count = len(plain)
        fits = [dict(zip(self._views, all_fits[k::count], strict=True)) for k in range(count)]
        dense = [view for view in self._used if view in self._views]
        duals = [np.sum([of_column[view][0].duals for view in dense], axis=0) for of_column in fits]
        products = self.predictors.products(np.vstack([plain, duals]))
        return list(map(_Column, fits, products[:count], products[count:]))
