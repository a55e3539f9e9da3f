"""The horseshoe and the Bayesian lasso."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from saddlenet.checks import Array
from saddlenet.estimators.base import Design, Effects, LinearRegressor, frequencies
from saddlenet.sampling import sample_shrinkage


class _Sampler(LinearRegressor):
    _prior: str

    def __init__(
        self, random_state: Any = None, *, n_sweeps: int | None = None, burn_in: int | None = None
    ) -> None:
        self.random_state, self.n_sweeps, self.burn_in = random_state, n_sweeps, burn_in

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Sample the posterior for samples X and responses y, and return the estimator."""
        X, y = self._training_data(X, y)
        X, y, counts = _distinct_rows(X, y, frequencies(sample_weight, len(y)))
        self._effects = Effects.of(Design(X, y, counts))
        seed = check_random_state(self.random_state).randint(2**31)
        found = sample_shrinkage(X, y, self._prior, self.n_sweeps, self.burn_in, seed, counts)
        self.sigma2_, self.rhat_, self.ess_ = found.sigma2, found.rhat, found.ess
        self._posterior, self._center, self._n = found, np.average(X, 0, counts), counts.sum()
        self.converged_ = found.converged and self._effects.converged
        self.intercept_, self.coef_sd_ = found.intercept, found.sd
        self.coef_ = found.coef
        return self

    def _std(self, X: Array) -> Array:
        draws, rows = self._posterior.draws, (X - self._center).astype(np.float32)
        spread = 0.0 if draws is None else (rows @ draws.T).var(axis=1, dtype=float)
        return np.sqrt(np.full(len(X), self.sigma2_ * (1 + 1 / self._n)) + spread)


def _distinct_rows(X: Array, y: Array, weights: Array | None) -> tuple[Array, Array, Array]:
    """Return the distinct rows in order, with their total weights.

    Weighting a row and repeating it then give the same draws.
    """
    rows = [row.tobytes() + value.tobytes() for row, value in zip(X, y, strict=True)]
    _, first, place = np.unique(np.array(rows, object), return_index=True, return_inverse=True)
    counts = np.bincount(place, weights).astype(float)
    return X[first[counts > 0]], y[first[counts > 0]], counts[counts > 0]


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
