"""What the estimators share: their training data, search, predictions and intervals."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit
from sklearn.base import BaseEstimator, RegressorMixin, is_classifier
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, check_cv
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted, validate_data

from saddlenet.checks import Array, finite_array, positive, positives
from saddlenet.evidence import Evidence, EvidenceFit
from saddlenet.hyperparameters import mu_path
from saddlenet.newton import Shifted
from saddlenet.problem import Problem
from saddlenet.scaling import standardize

_ROUNDING = 1e-10  # what is left of a standardised column that the covariates explain wholly

RIGID = 1e30  # the stiffness of a coefficient that is held at zero
_LEAST_SHARE = 1e-12  # of a residual; a covariate may fit a row exactly

Mean = Literal["saddle", "ep"]
Auto = Literal["auto"]

Split = tuple[Any, Any]  # the rows to train on, and those held out

_LAMS = (10.0, 1.0, 0.1, 0.01, 0.001, 0.0001)
_FIRST_LAM = 2  # its place among those
_LEAST_GAIN = 0.01  # the share of the loss that a step must save
_GAIN_TO_GO_LOWER = 0.1  # as the next step down saves about a tenth as much, and is slow to solve
_COARSE_MUS, _COARSE_TAUS = 5, 3  # the grid on which λ is chosen, which is one batch of the solver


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


class Leverage:
    """How a fit responds to noise, with each coefficient's prior taken as locally normal.

    `stiffness` is that prior's precision over 2τ, which is λ for ridge regression.
    """

    def __init__(self, design: Design, stiffness: Array) -> None:
        self.design, zeros = design, np.zeros_like(stiffness)
        self._precision = Shifted(Problem.from_factor(design.B, stiffness, zeros), zeros)

    @classmethod
    def of_evidence(cls, design: Design, found: EvidenceFit) -> Self:
        """Return the leverage under the normal priors that the evidence ended with."""
        variance = found.site_variance
        stiffness = np.full(len(variance), RIGID)
        stiffness[variance > 0] = 1 / (2 * found.tau * variance[variance > 0])
        return cls(design, stiffness)

    def at(self, X: Array) -> Array:
        """Return the variance of each new row's predicted mean, for a noise variance of 1."""
        design = self.design
        rows = (X - design.center) / design.scale
        covariates = rows[:, design.covariates]
        of_covariates = np.sum((covariates @ design.covariate_variance) * covariates, axis=1)
        of_the_rest = self._of_combinations(rows - covariates @ design.slopes)
        return design.has_intercept / design.n + of_covariates + of_the_rest

    def of_covariates(self) -> Array:
        """Return the variance of each covariate's coefficient, for a noise variance of 1."""
        return np.diag(self.design.covariate_variance) + self._of_combinations(self.design.slopes)

    def _of_combinations(self, rows: Array) -> Array:
        return self._precision.variance(rows * self.design.is_penalised) / (2 * self.design.n)

    def residual_shares(self) -> Array:
        """Return each training residual over what it would be if that one sample were left out."""
        design = self.design
        of_rows = self._precision.residual_shares() - design.fixed_leverage
        copies = np.maximum(design.weights, 1)
        return np.maximum((copies - 1 + of_rows) / copies, _LEAST_SHARE)

    def noise_from_residuals(self, x: Array) -> float:
        """Return the noise variance that the leave-one-out errors of these coefficients show."""
        residuals = self.design.y - self.design.B @ x
        return float(2 * np.sum(residuals**2 / self.residual_shares())) * self.design.y_scale**2

    def noise_from_error(self, mean_squared_error: float) -> float:
        """Return the noise variance that goes with this error on held-out samples."""
        return mean_squared_error * np.average(self.residual_shares(), weights=self.design.weights)


@dataclass(frozen=True)
class Effects:
    """The coefficients under the evidence's prior, on the data's scale.

    `sd` is the posterior's. `estimate` and `standard_error` leave out a coefficient's own prior,
    which would pull a large effect out of its interval.
    """

    sd: Array
    estimate: Array
    standard_error: Array
    freedom: float
    converged: bool

    @classmethod
    def of(cls, design: Design, found: EvidenceFit | None = None) -> Self:
        """Return the effects by this fit of the evidence, or else by one that holds nothing."""
        found = found or design.evidence().fit(design.weighted_y)
        unit = design.y_scale / design.scale
        sd, estimate, error = found.sd * unit, found.estimate * unit, found.standard_error * unit
        if (covariates := design.covariates).size:
            variance = Leverage.of_evidence(design, found).of_covariates() * design.n / found.tau
            sd[covariates] = error[covariates] = np.sqrt(variance) * unit[covariates]
            estimate[covariates] = design.restore(found.mean)[0][covariates]
        return cls(sd, estimate, error, design.n - design.removed, found.converged)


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
