"""What the estimators share."""

import warnings
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted, validate_data

from saddlenet.checks import Array, finite_array, positives
from saddlenet.hyperparameters import mu_path

Mean = Literal["saddle", "ep"]


class LinearModel(BaseEstimator):
    """The base of the estimators. `fit` sets `coef_` last, so a failed fit leaves it unfitted."""

    coef_: Array

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def _training_data(self, X: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        if hasattr(self, "coef_"):
            del self.coef_
        numeric = not is_classifier(self)
        return validate_data(self, X, y, dtype=np.float64, y_numeric=numeric, ensure_min_samples=2)

    def _new_data(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False)


class LinearRegressor(RegressorMixin, LinearModel):
    """The base of the estimators that predict a number."""

    intercept_: float

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """The predictive mean and, if asked, its standard deviation, noise included."""
        X = self._new_data(X)
        prediction = X @ self.coef_ + self.intercept_
        return (prediction, self._std(X)) if return_std else prediction

    def _std(self, X: Array) -> Array:
        raise NotImplementedError


def check_mean(mean: Mean) -> None:
    """Refuse a `mean` other than "saddle" or "ep"."""
    if mean not in ("saddle", "ep"):
        raise ValueError(f"mean must be 'saddle' or 'ep', not {mean!r}")


def frequencies(sample_weight: ArrayLike | None, n: int) -> Array | None:
    """Check sample weights, and return them as an array. A weight of 2 counts as two samples."""
    if sample_weight is None:
        return None
    given = np.full(n, sample_weight) if np.isscalar(sample_weight) else np.asarray(sample_weight)
    weights = finite_array("sample_weight", given, (n,))
    if weights.min() < 0 or not weights.any():
        raise ValueError("sample_weight must not be negative, nor all its weights zero")
    return weights


class CrossValidated:
    """A mixin with the cross-validated search over μ and τ."""

    __metadata_request__fit = {"groups": True}  # noqa: RUF012
    mus: Any
    cv: Any
    n_jobs: int | None = None

    def _mus(self, mu_max: float) -> Array:
        if isinstance(self.mus, int | np.integer):
            return mu_path(mu_max or 1.0, int(self.mus))
        return positives("mus", self.mus)

    def _path(
        self,
        losses: Callable[[Array, Array, Array | None, Array, Array], Array],
        X: Array,
        y: Array,
        groups: ArrayLike | None,
        weights: Array | None,
    ) -> Array:
        """Return each fold's mean loss.

        `losses(X, y, weights, X_test, y_test)` is (μ, τ, sample).
        """
        splitter = check_cv(self.cv, y, classifier=is_classifier(self))
        routing = getattr(splitter, "get_metadata_routing", None)
        if groups is not None and routing and not routing().consumes("split", ["groups"]):
            warnings.warn(
                "groups are not used, as cv does not split by group: give cv=GroupKFold(). If they "
                "are weights, pass them as sample_weight=.",
                UserWarning,
                stacklevel=3,
            )
            groups = None

        def score(train: Any, test: Any) -> Array:
            of_training, held = (None, None) if weights is None else (weights[train], weights[test])
            return np.average(losses(X[train], y[train], of_training, X[test], y[test]), 2, held)

        splits = splitter.split(X, y, groups)
        splits = [s for s in splits if weights is None or all(weights[part].any() for part in s)]
        if not splits:
            raise ValueError("in every fold, sample_weight is zero for all of one side")
        # The kernels and BLAS release the GIL.
        return np.array(Parallel(self.n_jobs, prefer="threads")(delayed(score)(*s) for s in splits))
