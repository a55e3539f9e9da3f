"""The search over λ, μ and τ by held-out loss."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import is_classifier
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, check_cv
from sklearn.utils.parallel import Parallel, delayed

from saddlenet.checks import Array, positives
from saddlenet.hyperparameters import mu_path

Split = tuple[Any, Any]  # the rows to train on, and those held out

_LAMS = (10.0, 1.0, 0.1, 0.01, 0.001, 0.0001)
_FIRST_LAM = 2  # its place among those
_LEAST_GAIN = 0.01  # the share of the loss that a step must save
_GAIN_TO_GO_LOWER = 0.1  # as the next step down saves about a tenth as much, and is slow to solve
_COARSE_MUS, _COARSE_TAUS = 5, 3  # the grid on which λ is chosen, which is one batch of the solver


class Fold(NamedTuple):
    """The samples to train on, with any weights, and those that are held out."""

    X: Array
    y: Array
    weights: Array | None
    X_test: Array
    y_test: Array


def best_lam(loss_at: Callable[[float], float]) -> float:
    """Return the power of ten with the least loss, by walking downhill: first down, or else up."""
    best, least = _FIRST_LAM, loss_at(_LAMS[_FIRST_LAM])
    for step, enough_to_go_on in ((1, _GAIN_TO_GO_LOWER), (-1, _LEAST_GAIN)):
        gain = 1.0
        while gain > enough_to_go_on and 0 <= best + step < len(_LAMS):
            loss = loss_at(_LAMS[best + step])
            gain = 1 - loss / least if least else 0
            if gain > _LEAST_GAIN:
                best, least = best + step, loss
        if best != _FIRST_LAM:
            break
    return _LAMS[best]


def loss_after_tuning(path: Array) -> float:
    """Return the folds' mean loss, each at the grid point that the other folds would choose.

    `path` is (folds, μ, τ). Its least mean would flatter the point that it chose.
    """
    by_fold = path.reshape(len(path), -1)
    of_others = by_fold.sum(axis=0) - by_fold if len(path) > 1 else by_fold
    return float(by_fold[np.arange(len(path)), of_others.argmin(axis=1)].mean())


def _thinned(values: Array, most: int) -> Array:
    """Return at most this many of the values, evenly spread, with the first and the last."""
    return values[np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)]


class CrossValidated:
    """A mixin with the cross-validated search. An estimator supplies `_losses`."""

    __metadata_request__fit = {"groups": True}  # noqa: RUF012
    mus: Any
    taus: Any
    cv: Any
    n_jobs: int | None = None
    mus_: Array
    taus_: Array

    def _losses(self, fold: Fold, lam: float, mus: Array, taus: Array) -> Array:
        """Return the loss of each held-out sample, as (μ, τ, sample)."""
        raise NotImplementedError

    def _set_grid(self, mu_max: float, usual_taus: Array) -> None:
        if isinstance(self.mus, int | np.integer):
            self.mus_ = mu_path(mu_max or 1.0, int(self.mus))
        else:
            self.mus_ = positives("mus", self.mus)
        self.taus_ = positives(
            "taus", usual_taus if self.taus is None else self.taus, infinity=True
        )

    def _search(
        self, X: Array, y: Array, weights: Array | None, splits: list[Split], lam: float | None
    ) -> tuple[float, float, float, Array]:
        """Return the best λ, μ and τ, and the losses at that λ as (folds, μ, τ).

        λ is chosen only if it is None.
        """

        def mean_loss(train: Any, test: Any, *grid: Any) -> Array:
            of_training, held = (None, None) if weights is None else (weights[train], weights[test])
            fold = Fold(X[train], y[train], of_training, X[test], y[test])
            return np.average(self._losses(fold, *grid), 2, held)

        def path(mus: Array, taus: Array, lam: float) -> Array:
            jobs = (delayed(mean_loss)(*split, lam, mus, taus) for split in splits)
            # The kernels and BLAS release the GIL.
            return np.array(Parallel(self.n_jobs, prefer="threads")(jobs))

        lam = self._best_lam(path) if lam is None else lam
        losses = path(self.mus_, self.taus_, lam)
        i, k = np.unravel_index(losses.mean(axis=0).argmin(), losses.shape[1:])
        return lam, float(self.mus_[i]), float(self.taus_[k]), losses

    def _best_lam(self, path: Callable[[Array, Array, float], Array]) -> float:
        """Choose λ on a coarse part of the grid. `path(mus, taus, lam)` is (folds, μ, τ).

        Some point of a large grid seems to predict even noise. So the largest λ, which predicts
        little but the mean, stands unless it is beaten by one standard error.
        """
        coarse = _thinned(self.mus_, _COARSE_MUS), _thinned(self.taus_, _COARSE_TAUS)

        @cache
        def losses(lam: float) -> Array:
            by_fold = np.array([of_fold.ravel() for of_fold in path(*coarse, lam)])
            return by_fold[:, by_fold.mean(axis=0).argmin()]

        lam = best_lam(lambda at: losses(at).mean())
        gains = losses(_LAMS[0]) - losses(lam)
        standard_error = gains.std() / np.sqrt(max(len(gains) - 1, 1))
        return lam if gains.mean() > standard_error else _LAMS[0]

    def _splits(
        self, X: Array, y: Array, groups: ArrayLike | None, weights: Array | None
    ) -> tuple[list[Split], ArrayLike | None]:
        """Return the folds that have weight on both sides, and the groups if they were used."""
        splitter = check_cv(self.cv, y, classifier=is_classifier(self))
        if groups is not None and (self.cv is None or isinstance(self.cv, int | np.integer)):
            by_group = StratifiedGroupKFold if is_classifier(self) else GroupKFold
            splitter = by_group(max(min(splitter.n_splits, len(np.unique(groups))), 2))
        routing = getattr(splitter, "get_metadata_routing", None)
        if groups is not None and routing and not routing().consumes("split", ["groups"]):
            warnings.warn(
                "groups are not used, as cv does not split by group: give cv as a number. If they "
                "are weights, pass them as sample_weight=.",
                UserWarning,
                stacklevel=3,
            )
            groups = None
        splits = splitter.split(X, y, groups)
        splits = [s for s in splits if weights is None or all(weights[part].any() for part in s)]
        if not splits:
            raise ValueError("in every fold, sample_weight is zero for all of one side")
        return splits, groups
