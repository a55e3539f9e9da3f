"""The Bayesian elastic net, tuned by the evidence or by cross-validation."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from saddlenet.checks import Array
from saddlenet.estimators.base import (
    RIGID,
    Auto,
    CrossValidated,
    Design,
    Effects,
    Fold,
    Leverage,
    LinearRegressor,
    Mean,
    check_mean,
    frequencies,
    loss_after_tuning,
    unless_auto,
)
from saddlenet.evidence import EvidenceFit
from saddlenet.hyperparameters import map_tau
from saddlenet.mean import GRID_TOL, TIGHT, mean_grid, solve_grid
from saddlenet.moments import Moments, posterior_moments
from saddlenet.problem import saddle_d

_NO_NOISE_LEVELS = ("map", np.inf)  # values of `tau` that would understate the noise
# The tolerance of a search over λ, times C's least eigenvalue. It bounds the equations' residual,
# as at a small λ the bound on x is far stricter than predictions need.
_ROUGH_RESIDUAL = 0.002


class _ElasticNet(LinearRegressor):
    mean: str
    fit_intercept: bool
    penalty_factor: ArrayLike | None
    lam_: float
    mu_: float
    tau_: float
    converged_: bool
    _leverage: Leverage
    _noise: float  # a variance, on the data's scale
    _moments: Moments | None

    @property
    def moments_(self) -> Moments | None:
        """`posterior_moments` of the standardised coefficients, each times its penalty factor."""
        check_is_fitted(self)
        return self._posterior_moments(self._leverage.design) if np.isfinite(self.tau_) else None

    def _design(self, X: Array, y: Array, weights: Array | None) -> Design:
        return Design(X, y, weights, self.fit_intercept, self.penalty_factor)

    def _posterior_moments(self, design: Design) -> Moments:
        if self._moments is None:
            self._moments = posterior_moments(design.problem(self.lam_), self.mu_, self.tau_)
        return self._moments

    def _solve(self, design: Design) -> tuple[Array, Leverage, bool]:
        """Return the coefficients at `lam_`, `mu_` and `tau_`, their leverage and convergence."""
        if self.mean == "ep" and np.isfinite(self.tau_):
            moments = self._posterior_moments(design)
            x, stiffness, converged = moments.mean, moments._precision.e, moments.converged
        else:
            problem = design.problem(self.lam_)
            solved = solve_grid(problem, [self.mu_], [self.tau_], tol=TIGHT)
            x, converged = solved.x[0, 0], bool(solved.converged.all())
            stiffness = np.where(x == 0, RIGID, problem.ridge)
            if np.isfinite(self.tau_):
                stiffness = problem.ridge + saddle_d(x, self.mu_, self.tau_)
        return x / design.factors, Leverage(design, stiffness * design.factors**2), converged

    def _set_coefficients(self, design: Design, x: Array) -> Self:
        coef, intercept = design.restore(x)
        self.intercept_, self.coef_ = float(intercept), coef
        return self

    def _std(self, X: Array) -> Array:
        return np.sqrt(self._noise * (1 + self._leverage.at(X)))


class BayesianElasticNet(_ElasticNet):
    """The posterior mean under the prior exp(−τ(λ‖x‖² + 2μ‖x‖₁)), on standardised data.

    The evidence chooses λ, μ and τ, with no grid and no folds. Any that is given is held.

    Parameters
    ----------
    lam : float or "auto"
        The L2 penalty λ.
    mu : float or "auto"
        The L1 penalty μ, above 0.
    tau : float, "auto" or "map"
        The inverse temperature τ, which is n over the standardised noise's variance. inf is
        maximum likelihood, and "map" is `map_tau`.
    mean : {"auto", "saddle", "ep"}
        The paper's saddle point, or expectation propagation, which is nearer the exact mean.
        "auto" is "ep" if the evidence chose anything at this τ, and otherwise "saddle".
    fit_intercept : bool
        Whether to centre X and y.
    penalty_factor : array-like of shape (p,), optional
        Multiplies each coefficient's penalties, once rescaled to a mean of 1, as in glmnet. A
        column with 0 is not penalised, and one with inf is left out.

    Attributes
    ----------
    coef_, intercept_
        On the scale of the data.
    coef_sd_
        The posterior's standard deviations. If τ is inf or "map", they are those of the default.
    lam_, mu_, tau_, converged_
        The hyperparameters used, and whether the fit reached its accuracy.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 3))
    >>> y = 2 * X[:, 0] + rng.normal(size=100)
    >>> model = sn.BayesianElasticNet().fit(X, y)
    >>> predicted, std = model.predict(X, return_std=True)
    >>> round(model.coef_[0]), round(std.mean())
    (2, 1)
    """

    def __init__(
        self,
        lam: float | Auto = "auto",
        mu: float | Auto = "auto",
        tau: float | Literal["auto", "map"] = "auto",
        *,
        mean: Mean | Auto = "auto",
        fit_intercept: bool = True,
        penalty_factor: ArrayLike | None = None,
    ) -> None:
        self.lam, self.mu, self.tau, self.mean = lam, mu, tau, mean
        self.fit_intercept, self.penalty_factor = fit_intercept, penalty_factor

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the posterior to samples X and responses y, and return the estimator."""
        X, y = self._training_data(X, y)
        check_mean(self.mean, "auto")
        design, self._moments = self._design(X, y, frequencies(sample_weight, len(y))), None
        free, tuned = self._set_hyperparameters(design)
        if tuned and self.mean != "saddle":
            x, self._leverage = tuned.mean, Leverage.of_evidence(design, tuned)
        else:
            x, self._leverage, converged = self._solve(design)
            self.converged_ &= converged
        self._noise = self._leverage.noise_from_residuals(x)

        self._effects = Effects.of(design, free)
        self.coef_sd_ = self._effects.sd
        if tuned and tuned is not free:
            self.coef_sd_ = Effects.of(design, tuned).sd
        if not tuned and self.tau not in _NO_NOISE_LEVELS:
            self._set_given_sd(design)
        return self._set_coefficients(design, x)

    def _set_hyperparameters(self, design: Design) -> tuple[EvidenceFit, EvidenceFit | None]:
        """Set `lam_`, `mu_` and `tau_`, and return two fits of the evidence.

        The first holds nothing. The second is at the values that were set, or is None if the
        evidence had no say in them, or τ was replaced.
        """
        is_a_noise_level = self.tau not in _NO_NOISE_LEVELS
        lam, mu = unless_auto("lam", self.lam, zero=True), unless_auto("mu", self.mu)
        tau = unless_auto("tau", self.tau) if is_a_noise_level else None
        is_all_given = "auto" not in (self.lam, self.mu, self.tau)

        evidence = design.evidence()
        free = tuned = evidence.fit(design.weighted_y)
        if (lam, mu, tau) != (None, None, None) and not is_all_given:
            tuned = evidence.fit(design.weighted_y, lam, mu, tau)
        self.lam_, self.mu_ = tuned.lam if lam is None else lam, mu or tuned.mu
        self.tau_ = (tau or tuned.tau) if is_a_noise_level else self._map_tau(design)
        self.converged_ = free.converged and tuned.converged
        return free, tuned if is_a_noise_level and not is_all_given else None

    def _map_tau(self, design: Design) -> float:
        """Return τ if it is "map", in which only the penalised columns count, and otherwise inf."""
        if self.tau != "map" or not (design.y.any() and design.is_penalised.any()):
            return np.inf
        return map_tau(design.problem(self.lam_).part(design.is_penalised), self.mu_)

    def _set_given_sd(self, design: Design) -> None:
        """Take the penalised coefficients' `coef_sd_` from the posterior that was given."""
        moments = self._posterior_moments(design)
        sd = moments.sd / design.factors * design.y_scale / design.scale
        self.coef_sd_ = np.where(design.is_penalised, sd, self.coef_sd_)
        self.converged_ &= moments.converged


class BayesianElasticNetCV(CrossValidated, _ElasticNet):
    """`BayesianElasticNet` at the λ, μ and τ whose saddle point has the least held-out error.

    Parameters
    ----------
    lam : float or "auto"
        The L2 penalty λ. "auto" chooses a power of ten first, on a coarser grid of μ and τ.
    mus : int or array-like
        The values of μ, or the length of the paper's grid.
    taus : array-like, optional
        The values of τ; by default 10²…10⁶ in quarter decades.
    cv : int or cross-validation splitter
        As in scikit-learn. If `fit` is given `groups`, a number of folds splits by group.
    mean : {"saddle", "ep"}
        The paper's saddle point, or expectation propagation, which is nearer the exact mean.
    fit_intercept : bool
        Whether to centre X and y.
    n_jobs : int or None
        How many folds are solved at once.
    penalty_factor : array-like of shape (p,), optional
        As in `BayesianElasticNet`.

    Attributes
    ----------
    mus_, taus_, mse_path_
        The grid, and its errors at `lam_` as (folds, μ, τ).
    coef_sd_
        That of the default `BayesianElasticNet`, as a tuned τ is no noise level. The other
        attributes are as that estimator has them.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 3))
    >>> y = 2 * X[:, 0] + rng.normal(size=100)
    >>> sn.BayesianElasticNetCV(cv=5).fit(X, y).mse_path_.shape
    (5, 10, 17)
    """

    def __init__(
        self,
        lam: float | Auto = "auto",
        mus: int | ArrayLike = 10,
        taus: ArrayLike | None = None,
        *,
        cv: Any = 10,
        mean: Mean = "saddle",
        fit_intercept: bool = True,
        n_jobs: int | None = None,
        penalty_factor: ArrayLike | None = None,
    ) -> None:
        self.lam, self.mus, self.taus, self.cv, self.n_jobs = lam, mus, taus, cv, n_jobs
        self.mean, self.fit_intercept, self.penalty_factor = mean, fit_intercept, penalty_factor

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Choose λ, μ and τ by cross-validation, fit all samples there, and return the estimator.

        Samples of one of the `groups` are held out together, and count once in the intervals.
        """
        X, y = self._training_data(X, y)
        check_mean(self.mean)
        lam, weights = unless_auto("lam", self.lam, zero=True), frequencies(sample_weight, len(y))
        design, self._moments = self._design(X, y, weights), None
        self._set_grid(design.problem(lam=1).mu_max, np.logspace(2, 6, 17))
        splits, groups = self._splits(X, y, groups, weights)
        self.lam_, self.mu_, self.tau_, self.mse_path_ = self._search(X, y, weights, splits, lam)

        x, self._leverage, converged = self._solve(design)
        self._noise = self._leverage.noise_from_error(loss_after_tuning(self.mse_path_))
        independent = design if groups is None else self._group_means(X, y, groups, weights)
        self._effects = Effects.of(independent)
        self.coef_sd_, self.converged_ = self._effects.sd, converged and self._effects.converged
        return self._set_coefficients(design, x)

    def _losses(self, fold: Fold, lam: float, mus: Array, taus: Array) -> Array:
        design = self._design(fold.X, fold.y, fold.weights)
        x, used = np.zeros((len(mus), len(taus), fold.X.shape[1])), design.is_penalised
        if used.any():
            problem = design.problem(lam).part(used)
            tol = _ROUGH_RESIDUAL / problem.floor if self.lam == "auto" else GRID_TOL
            x[..., used] = mean_grid(problem, mus, taus, tol=tol)
        coef, intercept = design.restore(x / design.factors)
        return (coef @ fold.X_test.T + intercept[..., None] - fold.y_test) ** 2

    def _group_means(self, X: Array, y: Array, groups: ArrayLike, weights: Array | None) -> Design:
        """Return the design that has one row for each group."""
        group, both = np.unique(groups, return_inverse=True)[1], np.column_stack([X, y])
        weights = np.ones(len(y)) if weights is None else weights
        sums, totals = np.zeros((group.max() + 1, both.shape[1])), np.bincount(group, weights)
        np.add.at(sums, group, both * weights[:, None])
        means = sums[totals > 0] / totals[totals > 0, None]
        return self._design(means[:, :-1], means[:, -1], None)
