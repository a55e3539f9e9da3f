"""The Bayesian elastic net, at given or cross-validated μ and τ."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from saddlenet.checks import Array, positive, positives
from saddlenet.estimators.base import CrossValidated, LinearRegressor, Mean, check_mean, frequencies
from saddlenet.hyperparameters import map_tau
from saddlenet.mean import TIGHT, mean_grid, solve_grid
from saddlenet.moments import posterior_moments
from saddlenet.problem import Problem
from saddlenet.scaling import Standardized, standardize


class _ElasticNet(LinearRegressor):
    lam: float
    mean: Mean
    fit_intercept: bool

    def _prepare(self, X: Array, y: Array, weights: Array | None) -> tuple[Standardized, Problem]:
        check_mean(self.mean)
        data = standardize(X, y, self.fit_intercept, weights)
        if weights is None:
            return data, Problem.from_data(data.A, data.y, self.lam)
        root = np.sqrt(weights / weights.mean())
        problem = Problem.from_data(data.A * root[:, None], data.y * root, self.lam)
        problem.n = float(weights.sum())
        return data, problem

    def _fit_at(self, data: Standardized, problem: Problem, mu: float, tau: float) -> Self:
        self.mu_, self.tau_ = mu, tau
        solved = solve_grid(problem, [mu], [tau], tol=TIGHT)
        x, self.converged_ = solved.x[0, 0], bool(solved.converged.all())
        self.moments_, self._data_scale = None, (data.A_mean, data.A_scale, data.y_scale)
        sd, self._noise, self._intercept_noise = np.zeros_like(x), 0.0, 0.0
        if np.isfinite(tau):
            self.moments_ = moments = posterior_moments(problem, mu, tau)
            self.converged_ &= moments.converged
            x, sd = moments.mean if self.mean == "ep" else x, moments.sd
            self._noise = (problem.n or 0) / tau
            self._intercept_noise = 1 / tau if self.fit_intercept else 0.0
        coef, intercept = data.restore(x)
        self.intercept_, self.coef_sd_, self.coef_ = float(intercept), data.restore(sd)[0], coef
        return self

    def _std(self, X: Array) -> Array:
        """Return the predictive SD. Its noise variance n/τ is not calibrated if τ was tuned."""
        A_mean, A_scale, y_scale = self._data_scale
        variance = np.full(len(X), self._noise + self._intercept_noise)
        if self.moments_ is not None:
            variance += self.moments_.variance((X - A_mean) / A_scale)
        return y_scale * np.sqrt(variance)


class BayesianElasticNet(_ElasticNet):
    """The posterior mean under the prior exp(−τ(λ‖x‖² + 2μ‖x‖₁)), on standardised data.

    Parameters
    ----------
    lam : float
        The L2 penalty λ.
    mu : float
        The L1 penalty μ, above 0.
    tau : float or "map"
        The inverse temperature τ; inf is maximum likelihood, and "map" is `map_tau`.
    mean : {"saddle", "ep"}
        The paper's saddle point, or expectation propagation, which is nearer the exact mean.
    fit_intercept : bool
        Whether to centre X and y.

    Attributes
    ----------
    coef_, coef_sd_, intercept_
        On the scale of the data.
    mu_, tau_, converged_
        The penalty and inverse temperature used, and whether the fit reached its accuracy.
    moments_
        From `posterior_moments`, on the standardised scale.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 3))
    >>> y = 2 * X[:, 0] + rng.normal(size=100)
    >>> model = sn.BayesianElasticNet(lam=0.01).fit(X, y)
    >>> predicted, std = model.predict(X, return_std=True)
    >>> round(model.coef_[0]), round(std.mean())
    (2, 1)
    """

    def __init__(
        self,
        lam: float = 0.1,
        mu: float = 0.01,
        tau: float | Literal["map"] = "map",
        *,
        mean: Mean = "saddle",
        fit_intercept: bool = True,
    ) -> None:
        self.lam, self.mu, self.tau = lam, mu, tau
        self.mean, self.fit_intercept = mean, fit_intercept

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the posterior to samples X and responses y, and return the estimator."""
        X, y = self._training_data(X, y)
        data, problem = self._prepare(X, y, frequencies(sample_weight, len(y)))
        mu = positive("mu", self.mu)
        if self.tau != "map":
            tau = positive('tau, unless "map",', self.tau, infinity=True)
        else:
            tau = map_tau(problem, mu) if problem.offset else np.inf  # a constant y has no noise
        return self._fit_at(data, problem, mu, tau)


class BayesianElasticNetCV(CrossValidated, _ElasticNet):
    """`BayesianElasticNet` at the μ and τ whose saddle point has the least held-out error.

    Parameters
    ----------
    lam : float
        The L2 penalty λ.
    mus : int or array-like
        The values of μ, or the length of the paper's grid.
    taus : array-like, optional
        The values of τ; by default 10²…10⁶ in quarter decades.
    cv : int or cross-validation splitter
        As in scikit-learn.
    mean : {"saddle", "ep"}
        The paper's saddle point, or expectation propagation, which is nearer the exact mean.
    fit_intercept : bool
        Whether to centre X and y.
    n_jobs : int or None
        How many folds are solved at once.

    Attributes
    ----------
    mus_, taus_, mse_path_
        The grid, and its errors as (folds, μ, τ). The rest are those of `BayesianElasticNet`.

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
        lam: float = 0.1,
        mus: int | ArrayLike = 10,
        taus: ArrayLike | None = None,
        *,
        cv: Any = 10,
        mean: Mean = "saddle",
        fit_intercept: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self.lam, self.mus, self.taus, self.cv, self.n_jobs = lam, mus, taus, cv, n_jobs
        self.mean, self.fit_intercept = mean, fit_intercept

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Choose μ and τ by cross-validation, fit all samples there, and return the estimator."""
        X, y = self._training_data(X, y)
        data, problem = self._prepare(X, y, weights := frequencies(sample_weight, len(y)))
        taus = np.logspace(2, 6, 17) if self.taus is None else self.taus
        self.mus_, self.taus_ = self._mus(problem.mu_max), positives("taus", taus, infinity=True)
        self.mse_path_ = path = self._path(self._losses, X, y, groups, weights)
        i, k = np.unravel_index(path.mean(axis=0).argmin(), path.shape[1:])
        return self._fit_at(data, problem, float(self.mus_[i]), float(self.taus_[k]))

    def _losses(self, X: Array, y: Array, weights: Array | None, new: Array, truth: Array) -> Array:
        data, problem = self._prepare(X, y, weights)
        coef, intercept = data.restore(mean_grid(problem, self.mus_, self.taus_))
        return (coef @ new.T + intercept[..., None] - truth) ** 2
