"""The horseshoe and the Bayesian lasso."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from saddlenet.checks import Array
from saddlenet.estimators.base import LinearRegressor, frequencies
from saddlenet.sampling.shrinkage import sample_shrinkage


class _Sampler(LinearRegressor):
    _prior: str

    def __init__(
        self, random_state: Any = None, *, n_sweeps: int | None = None, burn_in: int | None = None
    ) -> None:
        self.random_state, self.n_sweeps, self.burn_in = random_state, n_sweeps, burn_in

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Sample the posterior for samples X and responses y, and return the estimator."""
        X, y = self._training_data(X, y)
        # Equal rows become one, so that weighting a row and repeating it give the same draws.
        rows, place = np.unique(np.c_[X, y], axis=0, return_inverse=True)
        counts = np.bincount(place.ravel(), frequencies(sample_weight, len(y))).astype(float)
        X, y, counts = rows[counts > 0, :-1], rows[counts > 0, -1], counts[counts > 0]
        seed = check_random_state(self.random_state).randint(2**31)
        found = sample_shrinkage(X, y, self._prior, self.n_sweeps, self.burn_in, seed, counts)
        self.sigma2_, self.rhat_, self.ess_ = found.sigma2, found.rhat, found.ess
        self._posterior, self._center, self._n = found, np.average(X, 0, counts), counts.sum()
        self.intercept_, self.coef_sd_, self.converged_ = found.intercept, found.sd, found.converged
        self.coef_ = found.coef
        return self

    def _std(self, X: Array) -> Array:
        draws = self._posterior.draws
        spread = 0.0 if draws is None else ((X - self._center) @ draws.T).var(axis=1)
        return np.sqrt(np.full(len(X), self.sigma2_ * (1 + 1 / self._n)) + spread)


class HorseshoeRegression(_Sampler):
    """Linear regression under the horseshoe prior, by 16 Gibbs chains.

    Parameters
    ----------
    random_state : int, RandomState or None
        As in scikit-learn.
    n_sweeps : int, optional
        The sweeps that each chain keeps (default 1,200); more while split R-hat is above 1.1.
    burn_in : int, optional
        The sweeps that each chain discards first (default 300).

    Attributes
    ----------
    coef_, coef_sd_, intercept_
        On the scale of the data.
    sigma2_
        The variance of the noise.
    rhat_, ess_, converged_
        The worst split R-hat and effective sample size of the traces watched.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 3))
    >>> y = 2 * X[:, 0] + rng.normal(size=100)
    >>> model = sn.HorseshoeRegression(random_state=0).fit(X, y)
    >>> round(model.coef_[0]), model.converged_
    (2, True)
    """

    _prior = "horseshoe"


class BayesianLasso(_Sampler):
    """The Bayesian lasso, with its penalty sampled too, by 16 Gibbs chains.

    Parameters
    ----------
    random_state : int, RandomState or None
        As in scikit-learn.
    n_sweeps : int, optional
        The sweeps that each chain keeps (default 300); more while split R-hat is above 1.1.
    burn_in : int, optional
        The sweeps that each chain discards first (default 100).

    Attributes
    ----------
    coef_, coef_sd_, intercept_
        On the scale of the data.
    sigma2_
        The variance of the noise.
    rhat_, ess_, converged_
        The worst split R-hat and effective sample size of the traces watched.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 3))
    >>> y = 2 * X[:, 0] + rng.normal(size=100)
    >>> model = sn.BayesianLasso(random_state=0).fit(X, y)
    >>> round(model.coef_[0]), model.converged_
    (2, True)
    """

    _prior = "lasso"
