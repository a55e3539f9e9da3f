"""The Bayesian elastic net for two classes, at given or cross-validated μ and τ."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from saddlenet.checks import Array, positive, positives
from saddlenet.estimators.base import CrossValidated, LinearModel, Mean, check_mean, frequencies
from saddlenet.logistic import TEMPERINGS, Logistic, log_odds
from saddlenet.moments import posterior_moments
from saddlenet.scaling import Standardized, standardize


class _LogisticNet(ClassifierMixin, LinearModel):
    lam: float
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

    def _prepare(self, X: Array, y: Array, weights: Array | None) -> tuple[Standardized, Logistic]:
        check_mean(self.mean)
        if np.ptp(y if weights is None else y[weights > 0]) == 0:
            raise ValueError("y has only one class, here or in a fold. Give more of the other.")
        data = standardize(X, y, weights=weights)
        return data, Logistic(data.A, y, self.lam, weights)

    def _fit_at(self, data: Standardized, model: Logistic, mu: float, tau: float) -> Self:
        solved = model.solve_grid([mu], [tau], tol=1e-9)
        x, b = solved.x[0, 0], solved.intercept.item()
        self.mu_, self.tau_, self.error_ = mu, tau, solved.error.item()
        self.converged_, self.moments_, sd = bool(solved.converged.all()), None, 0 * x
        if np.isfinite(tau):
            self._curvature = model.curvature(x, b)
            self.moments_ = posterior_moments(self._curvature.problem, mu, tau)
            self.converged_, sd = self.converged_ and self.moments_.converged, self.moments_.sd
            if self.mean == "ep":
                b = float(b - self._curvature.center @ (self.moments_.mean - x))
                x = self.moments_.mean
        self._data_scale = data.A_mean, data.A_scale
        self.intercept_ = np.array([b - x / data.A_scale @ data.A_mean])
        self.coef_sd_, self.coef_ = (sd / data.A_scale)[None], (x / data.A_scale)[None]
        return self

    def _moments(self, X: ArrayLike) -> tuple[Array, Array]:
        """The mean and variance of the log odds."""
        X = self._new_data(X)
        variance = np.zeros(len(X))
        mean = X @ self.coef_[0] + self.intercept_
        if self.moments_ is not None:
            center, scale = self._data_scale
            variance = self._curvature.variance(
                self.moments_._precision, self.tau_, (X - center) / scale
            )
        return mean, variance

    def decision_function(self, X: ArrayLike) -> Array:
        """The log odds of the second class, averaged as a probability over the posterior."""
        return log_odds(*self._moments(X))

    def predict_proba(self, X: ArrayLike) -> Array:
        """Each class's probability, averaged over the posterior."""
        return expit(np.outer(self.decision_function(X), [-1, 1]))

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """The likelier class and, if asked, the posterior standard deviation of its log odds."""
        mean, variance = self._moments(X)
        classes = self.classes_[(mean > 0).astype(int)]
        return (classes, np.sqrt(variance)) if return_std else classes


class BayesianLogisticNet(_LogisticNet):
    """Logistic regression under the prior exp(−τ(λ‖x‖² + 2μ‖x‖₁)), on standardised data.

    Parameters
    ----------
    lam : float
        The L2 penalty λ.
    mu : float
        The L1 penalty μ, above 0.
    tau : float, optional
        The likelihood is raised to the power τ/n. By default τ = n; inf is maximum likelihood.
    mean : {"saddle", "ep"}
        The paper's saddle point, or expectation propagation, which is nearer the exact mean.

    Attributes
    ----------
    coef_, coef_sd_, intercept_
        On the scale of the data.
    mu_, tau_, converged_
        The penalty and inverse temperature used, and whether the fit reached its accuracy.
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
        self, lam: float = 0.1, mu: float = 0.01, tau: float | None = None, *, mean: Mean = "saddle"
    ) -> None:
        self.lam, self.mu, self.tau, self.mean = lam, mu, tau, mean

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the posterior to samples X and classes y, and return the estimator."""
        data, model = self._prepare(*self._classes(X, y, sample_weight))
        tau = model.n if self.tau is None else positive("tau", self.tau, infinity=True)
        return self._fit_at(data, model, positive("mu", self.mu), tau)


class BayesianLogisticNetCV(CrossValidated, _LogisticNet):
    """`BayesianLogisticNet` at the μ and τ with the least held-out log loss.

    Parameters
    ----------
    lam : float
        The L2 penalty λ.
    mus : int or array-like
        The values of μ, or the length of the paper's grid.
    taus : array-like, optional
        The values of τ; by default n × 1, 4, … 256.
    cv : int or cross-validation splitter
        As in scikit-learn.
    mean : {"saddle", "ep"}
        The paper's saddle point, or expectation propagation, which is nearer the exact mean.
    n_jobs : int or None
        How many folds are solved at once.

    Attributes
    ----------
    mus_, taus_, log_loss_path_
        The grid, and its losses as (folds, μ, τ). The rest are those of `BayesianLogisticNet`.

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
        lam: float = 0.1,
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
        """Choose μ and τ by cross-validation, fit all samples there, and return the estimator."""
        X, y, weights = self._classes(X, y, sample_weight)
        data, model = self._prepare(X, y, weights)
        taus = model.n * TEMPERINGS if self.taus is None else self.taus
        self.mus_, self.taus_ = self._mus(model.mu_max), positives("taus", taus, infinity=True)
        self.log_loss_path_ = path = self._path(self._losses, X, y, groups, weights)
        i, k = np.unravel_index(path.mean(axis=0).argmin(), path.shape[1:])
        return self._fit_at(data, model, float(self.mus_[i]), float(self.taus_[k]))

    def _losses(self, X: Array, y: Array, weights: Array | None, new: Array, truth: Array) -> Array:
        data, model = self._prepare(X, y, weights)
        odds = log_odds(
            *model.predict_grid(self.mus_, self.taus_, (new - data.A_mean) / data.A_scale)
        )
        return np.logaddexp(0, (1 - 2 * truth) * odds)
