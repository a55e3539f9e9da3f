"""What the estimators share."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit
from sklearn.base import BaseEstimator, RegressorMixin, is_classifier
from sklearn.utils.validation import check_is_fitted, validate_data

from saddlenet.checks import Array, finite_array, positive
from saddlenet.estimators.uncertainty import Effects

Mean = Literal["saddle", "ep"]
Auto = Literal["auto"]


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
    _effects: Effects

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """The predictive mean and, if asked, its standard deviation, noise included."""
        X = self._new_data(X)
        prediction = X @ self.coef_ + self.intercept_
        return (prediction, self._std(X)) if return_std else prediction

    def predict_interval(self, X: ArrayLike, level: float = 0.9) -> tuple[Array, Array]:
        """The lower and upper limits that hold each new response with this probability."""
        predicted, std = self.predict(X, return_std=True)
        return self._limits(predicted, std, level)

    def coef_interval(self, level: float = 0.9) -> tuple[Array, Array]:
        """The lower and upper limits that hold each true coefficient with this probability.

        They are not shrunk, so they hold for large effects too, and `coef_` may lie outside them.
        """
        check_is_fitted(self)
        return self._limits(self._effects.estimate, self._effects.standard_error, level)

    def _limits(self, center: Array, std: Array, level: float) -> tuple[Array, Array]:
        if positive("level", level) >= 1:
            raise ValueError(f"level must be under 1, as 0.9 is for 90%, not {level}")
        half_width = stdtrit(self._effects.freedom, (1 + level) / 2) * std
        return center - half_width, center + half_width

    def _std(self, X: Array) -> Array:
        raise NotImplementedError


def check_mean(mean: str, *others: str) -> None:
    """Refuse a `mean` other than "saddle", "ep" or one of these others."""
    if mean not in (choices := ("saddle", "ep", *others)):
        raise ValueError(f"mean must be {' or '.join(map(repr, choices))}, not {mean!r}")


def unless_auto(name: str, value: Any, *, zero: bool = False) -> float | None:
    """Return a hyperparameter as a number, or None if it is "auto"."""
    if isinstance(value, str) and value == "auto":
        return None
    return positive(f'{name}, unless "auto",', value, zero=zero)


def frequencies(sample_weight: ArrayLike | None, n: int) -> Array | None:
    """Check sample weights, and return them as an array. A weight of 2 counts as two samples."""
    if sample_weight is None:
        return None
    given = np.full(n, sample_weight) if np.isscalar(sample_weight) else np.asarray(sample_weight)
    weights = finite_array("sample_weight", given, (n,))
    if weights.min() < 0 or not weights.any():
        raise ValueError("sample_weight must not be negative, nor all its weights zero")
    return weights
