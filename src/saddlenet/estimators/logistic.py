"""The Bayesian elastic net for two classes, tuned by leave-one-out or by cross-validation."""

from functools import cache, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from saddlenet.checks import Array, positive
from saddlenet.estimators.base import (
    Auto,
    CrossValidated,
    Fold,
    LinearModel,
    Mean,
    best_lam,
    check_mean,
    frequencies,
    unless_auto,
)
from saddlenet.hyperparameters import mu_path
from saddlenet.logistic import TEMPERINGS, Logistic, log_loss, log_odds
from saddlenet.moments import Moments, posterior_moments
from saddlenet.scaling import Standardized, standardize

_TOL, _ROUGH_TOL = 1e-9, 0.01


class _LogisticNet(ClassifierMixin, LinearModel):
    mean: Mean

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _classes(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None
    ) -> tuple[Array, Array, Array | None]:
        X, y = self._training_data(X, y)
        check_classification_targets(y)
        self.classes_, coded = np.unique(y, return_inverse=True)
        if len(self.classes_) > 2:
            raise ValueError(
                f"Only binary classification is supported. y has {len(self.classes_)} classes."
            )
        return X, coded.astype(float), frequencies(sample_weight, len(coded))

    def _standardized(self, X: Array, y: Array, weights: Array | None) -> Standardized:
        check_mean(self.mean)
        if np.ptp(y if weights is None else y[weights > 0]) == 0:
            raise ValueError("y has only one class, here or in a fold. Give more of the other.")
        return standardize(X, y, weights=weights)

    def _fit_at(
        self, data: Standardized, model: Logistic, mu: float, tau: float, is_tuned: bool
    ) -> Self:
        """Fit at this μ and τ. If τ `is_tuned`, the spread is that of the true likelihood."""
        solved = model.solve_grid([mu], [tau], tol=_TOL)
        x, b = solved.x[0, 0], solved.intercept.item()
        self.lam_, self.mu_, self.tau_, self.error_ = model.lam, mu, tau, solved.error.item()
        self.converged_, self.moments_ = bool(solved.converged.all()), None
        self._curvature = model.curvature(x, b)
        if np.isfinite(tau):
            self.moments_ = posterior_moments(self._curvature.problem, mu, tau)
            self.converged_ &= self.moments_.converged
            if self.mean == "ep":
                b = float(b - self._curvature.center @ (self.moments_.mean - x))
                x = self.moments_.mean
        if self.moments_ is not None and (tau == model.n or not is_tuned):
            self._spread = self.moments_
        else:
            self._spread = posterior_moments(self._curvature.problem, mu, model.n)
        self.converged_, sd = self.converged_ and self._spread.converged, self._spread.sd
        self._data_scale = data.A_mean, data.A_scale
        self.intercept_ = np.array([b - x / data.A_scale @ data.A_mean])
        self.coef_sd_, self.coef_ = (sd / data.A_scale)[None], (x / data.A_scale)[None]
        return self

    def _log_odds(self, X: ArrayLike, moments: Moments | None) -> tuple[Array, Array]:
        """Return the mean of the log odds, and their variance under this posterior."""
        X = self._new_data(X)
        variance = np.zeros(len(X))
        if moments is not None:
            center, scale = self._data_scale
            rows = (X - center) / scale
            variance = self._curvature.variance(moments._precision, moments._tau, rows)
        return X @ self.coef_[0] + self.intercept_, variance

    def decision_function(self, X: ArrayLike) -> Array:
        """The log odds of the second class, averaged as a probability over the posterior."""
        check_is_fitted(self)
        return log_odds(*self._log_odds(X, self.moments_))

    def predict_proba(self, X: ArrayLike) -> Array:
        """Each class's probability, averaged over the posterior."""
        return expit(np.outer(self.decision_function(X), [-1, 1]))

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """The likelier class and, if asked, the posterior standard deviation of its log odds."""
        check_is_fitted(self)
        mean, variance = self._log_odds(X, self._spread if return_std else None)
        classes = self.classes_[(mean > 0).astype(int)]
        return (classes, np.sqrt(variance)) if return_std else classes


class BayesianLogisticNet(_LogisticNet):
    """Logistic regression under the prior exp(−τ(λ‖x‖² + 2μ‖x‖₁)), on standardised data.

    An approximation to the leave-one-out log loss chooses λ, μ and τ. Any that is given is held.

    Parameters
    ----------
    lam : float or "auto"
        The L2 penalty λ, above 0.
    mu : float or "auto"
        The L1 penalty μ, above 0.
    tau : float, optional
        The likelihood is raised to the power τ/n; inf is maximum likelihood. By default it is n
        if λ and μ are both given, and is otherwise chosen with them.
    mean : {"saddle", "ep"}
        The paper's saddle point, or expectation propagation, which is nearer the exact mean.

    Attributes
    ----------
    coef_, coef_sd_, intercept_
        On the scale of the data. If τ was chosen or is inf, `coef_sd_` and the std of `predict` are
        those of τ = n.
    lam_, mu_, tau_, converged_
        The hyperparameters used, and whether the fit reached its accuracy.
    moments_
        From `posterior_moments`, on the standardised scale.
    error_
        The saddle point's certified error.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 3))
    >>> y = 2 * X[:, 0] + rng.normal(size=100)
    >>> model = sn.BayesianLogisticNet().fit(X, y > 0)
    >>> model.predict([[2, 0, 0], [-2, 0, 0]]).tolist()
    [True, False]
    """

    def __init__(
        self,
        lam: float | Auto = "auto",
        mu: float | Auto = "auto",
        tau: float | None = None,
        *,
        mean: Mean = "saddle",
    ) -> None:
        self.lam, self.mu, self.tau, self.mean = lam, mu, tau, mean

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the posterior to samples X and classes y, and return the estimator."""
        X, y, weights = self._classes(X, y, sample_weight)
        data = self._standardized(X, y, weights)
        lam, mu = unless_auto("lam", self.lam), unless_auto("mu", self.mu)
        tau = None if self.tau is None else positive("tau", self.tau, infinity=True)
        model_at = partial(Logistic, data.A, y, weights=weights)
        if lam and mu:
            model = model_at(lam)
            return self._fit_at(data, model, mu, tau or model.n, is_tuned=False)

        any_model = model_at(1.0)
        mus = np.array([mu]) if mu else mu_path(any_model.mu_max or 1.0)
        taus = np.array([tau]) if tau and np.isfinite(tau) else any_model.n * TEMPERINGS

        @cache
        def losses(lam: float) -> Array:
            left_out = model_at(lam).left_out_grid(mus, taus, _ROUGH_TOL)
            return log_loss(y, log_odds(*left_out)) @ any_model.shares

        lam = lam or best_lam(lambda at: losses(at).min())
        i, k = np.unravel_index(losses(lam).argmin(), (len(mus), len(taus)))
        return self._fit_at(data, model_at(lam), float(mus[i]), tau or float(taus[k]), tau is None)


class BayesianLogisticNetCV(CrossValidated, _LogisticNet):
    """`BayesianLogisticNet` at the λ, μ and τ with the least held-out log loss.

    Parameters
    ----------
    lam : float or "auto"
        The L2 penalty λ. "auto" chooses a power of ten first, on a coarser grid of μ and τ.
    mus : int or array-like
        The values of μ, or the length of the paper's grid.
    taus : array-like, optional
        The values of τ; by default n × 1, 4, … 256.
    cv : int or cross-validation splitter
        As in scikit-learn. If `fit` is given `groups`, a number of folds splits by group.
    mean : {"saddle", "ep"}
        The paper's saddle point, or expectation propagation, which is nearer the exact mean.
    n_jobs : int or None
        How many folds are solved at once.

    Attributes
    ----------
    mus_, taus_, log_loss_path_
        The grid, and its losses at `lam_` as (folds, μ, τ). The rest are as in
        `BayesianLogisticNet`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 3))
    >>> y = 2 * X[:, 0] + rng.normal(size=100)
    >>> sn.BayesianLogisticNetCV(mus=3).fit(X, y > 0).log_loss_path_.shape
    (5, 3, 5)
    """

    def __init__(
        self,
        lam: float | Auto = "auto",
        mus: int | ArrayLike = 10,
        taus: ArrayLike | None = None,
        *,
        cv: Any = 5,
        mean: Mean = "saddle",
        n_jobs: int | None = None,
    ) -> None:
        self.lam, self.mus, self.taus, self.cv = lam, mus, taus, cv
        self.mean, self.n_jobs = mean, n_jobs

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Choose λ, μ and τ by cross-validation, fit all samples there, and return self."""
        X, y, weights = self._classes(X, y, sample_weight)
        data, lam = self._standardized(X, y, weights), unless_auto("lam", self.lam)
        any_model = Logistic(data.A, y, 1.0, weights)
        self._set_grid(any_model.mu_max, any_model.n * TEMPERINGS)
        splits, _ = self._splits(X, y, groups, weights)
        lam, mu, tau, self.log_loss_path_ = self._search(X, y, weights, splits, lam)
        return self._fit_at(data, Logistic(data.A, y, lam, weights), mu, tau, is_tuned=True)

    def _losses(self, fold: Fold, lam: float, mus: Array, taus: Array) -> Array:
        data = self._standardized(fold.X, fold.y, fold.weights)
        model = Logistic(data.A, fold.y, lam, fold.weights)
        rows = (fold.X_test - data.A_mean) / data.A_scale
        return log_loss(fold.y_test, log_odds(*model.predict_grid(mus, taus, rows, _ROUGH_TOL)))
