"""A regressor's training data as the solver takes them, and the way back."""

import numpy as np
from numpy.typing import ArrayLike

from saddlenet.checks import Array
from saddlenet.evidence.fitting import Evidence
from saddlenet.problem import Problem
from saddlenet.scaling import standardize

_ROUNDING = 1e-10  # what is left of a standardised column that the covariates explain wholly


class Design:
    """Standardised predictors `B` and response `y`, with each row times √(its weight / 2n).

    *Covariates* are the columns whose penalty factor is 0. They are projected out of the rest, as
    centring does for the intercept. Their own columns are then zero, as are constant ones.
    """

    def __init__(
        self,
        X: Array,
        y: Array,
        weights: Array | None = None,
        fit_intercept: bool = True,
        penalty_factor: ArrayLike | None = None,
    ) -> None:
        if weights is not None and not weights.all():
            X, y, weights = X[weights > 0], y[weights > 0], weights[weights > 0]
        data = standardize(X, y, fit_intercept, weights)
        self.center, self.scale = data.A_mean, data.A_scale
        self.y_center, self.y_scale = data.y_mean, data.y_scale
        self.weights = np.ones(len(y)) if weights is None else weights
        self.n, self.has_intercept = float(self.weights.sum()), bool(fit_intercept)
        self.B, self.y = data.A, data.y * np.sqrt(self.weights / (2 * self.n))
        self.B *= np.sqrt(self.weights / (2 * self.n))[:, None]

        factors = _checked_factors(penalty_factor, X.shape[1])
        self.B[:, np.isinf(factors)] = 0
        is_used = self.B.any(axis=0)
        if factors[is_used].any():
            factors /= factors[is_used].mean()  # as glmnet does
        self.covariates = np.flatnonzero(is_used & (factors == 0))
        self._project_out_covariates()
        self.is_penalised = np.asarray(self.B.any(axis=0))
        self.factors = np.where(self.is_penalised, factors, 1)

    def _project_out_covariates(self) -> None:
        covariates = self.B[:, self.covariates]
        inverse = np.linalg.pinv(covariates, _ROUNDING)
        self.slopes, self.y_slopes = inverse @ self.B, inverse @ self.y
        self.covariate_variance = inverse @ inverse.T / (2 * self.n)  # for a noise variance of 1
        # Each row's leverage through the intercept and the covariates.
        self.fixed_leverage = np.sum(inverse.T * covariates, axis=1)
        self.fixed_leverage += self.has_intercept * self.weights / self.n
        self.removed = round(self.fixed_leverage.sum())
        if self.covariates.size:
            self.B = _beyond(self.B, covariates @ self.slopes)
            self.y = _beyond(self.y, covariates @ self.y_slopes)

    def evidence(self) -> Evidence:
        """Return the predictors, decomposed. Their response is `weighted_y`."""
        if self.n <= self.removed:
            raise ValueError(
                f"there are {self.n:g} samples, and the intercept and the unpenalised columns "
                f"need more than {self.removed}. Any sample_weight counts samples."
            )
        return Evidence(self.B * np.sqrt(2 * self.n), self.factors, self.n, self.removed)

    @property
    def weighted_y(self) -> Array:
        """The standardised response, with each row times the root of its weight."""
        return self.y * np.sqrt(2 * self.n)

    def problem(self, lam: float) -> Problem:
        """Return the elastic net's problem. It is in `factors` × x, so that all have one μ."""
        B = self.B if (self.factors == 1).all() else self.B / self.factors
        ridge = np.where(self.is_penalised, lam / self.factors, lam or 1)
        problem = Problem.from_factor(B, ridge, self.y @ B, self.n, float(self.y @ self.y))
        if lam == 0:
            problem.require_full_rank()
        return problem

    def restore(self, x: Array) -> tuple[Array, Array]:
        """Return all slopes and the intercept on the data's scale, for x of shape (..., p)."""
        whole = x.copy()
        whole[..., self.covariates] = self.y_slopes - x @ self.slopes.T
        coef = whole * (self.y_scale / self.scale)
        return coef, self.y_center - coef @ self.center


def _beyond(values: Array, explained: Array) -> Array:
    left = values - explained
    return left * (np.linalg.norm(left, axis=0) > _ROUNDING)


def _checked_factors(penalty_factor: ArrayLike | None, p: int) -> Array:
    factors = np.ones(p) if penalty_factor is None else np.array(penalty_factor, float)
    if factors.shape != (p,):
        raise ValueError(f"penalty_factor must have a value for each of X's {p} columns")
    if not (factors >= 0).all():
        raise ValueError("penalty_factor must not be negative or NaN")
    return factors
