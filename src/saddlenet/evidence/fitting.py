"""Rounds of expectation propagation, each with one step of the hyperparameters."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from saddlenet import univariate
from saddlenet.checks import Array, count, finite_array, positive
from saddlenet.convergence import warn_unconverged
from saddlenet.evidence.search import SHAPE, Held, Search, moments
from saddlenet.evidence.sites import Decomposition, Marginals, Sites

_WIDEST_SITE = 0.05  # a share of y's variance, unless the prior itself is wider
_DAMPING, _LEAST_DAMPING = 0.5, 0.05  # of a site's move
_AFTER_A_REVERSAL, _RECOVERY = 0.5, 1.25  # factors of that damping
_TOLERANCE = 0.02  # of a step of the hyperparameters, and of a mean's move in standard errors


@dataclass(frozen=True)
class EvidenceFit:
    """The hyperparameters that the evidence chose, and the posterior that goes with them.

    `mean`, `sd` and `prob_positive` describe each coefficient's posterior. `estimate` and
    `standard_error` are what the data say of it without its own prior, so they are not shrunk.
    The posterior is approximated as if each prior were normal: N(`site_mean`, `site_variance`).
    """

    lam: float
    mu: float
    tau: float
    mean: Array
    sd: Array
    prob_positive: Array
    estimate: Array
    standard_error: Array
    site_mean: Array
    site_variance: Array
    iterations: int
    converged: bool


class Evidence:
    """Predictors, decomposed once so that the evidence can tune any number of responses.

    Parameters
    ----------
    A : array-like of shape (n, p)
        The predictors, standardised. If p > n, single precision is enough, and is kept.
    penalty_factor : array-like of shape (p,), optional
        Above 0. Each multiplies both penalties of its coefficient.
    n : float, optional
        The number of samples, if the rows of A are weighted.
    removed : int
        The degrees of freedom that A and y have lost already: 1 if they are centred.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> A = rng.normal(size=(100, 3))
    >>> data = sn.standardize(A, 2 * A[:, 0] + rng.normal(size=100))
    >>> found = sn.Evidence(data.A).fit(data.y)
    >>> round(data.restore(found.mean)[0][0]), found.converged
    (2, True)
    """

    def __init__(
        self,
        A: ArrayLike,
        penalty_factor: ArrayLike | None = None,
        n: float | None = None,
        removed: int = 1,
    ) -> None:
        A = np.asarray(A)
        is_wide = A.ndim == 2 and A.shape[1] > len(A)
        if not (is_wide and A.dtype == np.float32 and np.isfinite(A).all()):
            A = finite_array("A", A, (None, None))
        self._n = len(A) if n is None else positive("n", n)
        self._freedom = positive("n less removed", self._n - count("removed", removed, 0))
        self._varies = np.asarray(A.any(axis=0))
        factors = np.ones(A.shape[1])
        if penalty_factor is not None:
            factors = finite_array("penalty_factor", penalty_factor, factors.shape)
            positive("penalty_factor", factors.min())
        self._factors, self._level = np.unique(factors[self._varies], return_inverse=True)

        # In these units all coefficients have one prior variance, so their sites can share one.
        variances = moments(self._factors, SHAPE * self._factors)[1] / moments(1.0, SHAPE)[1]
        self._unit = np.sqrt(variances)[self._level]
        if not (self._varies.all() and (self._factors == 1).all()):
            A = A[:, self._varies] * self._unit.astype(A.dtype)
        self._predictors = Decomposition.of(A)

    def fit(
        self,
        y: ArrayLike,
        lam: float | None = None,
        mu: float | None = None,
        tau: float | None = None,
        *,
        max_iter: int = 200,
    ) -> EvidenceFit:
        """Choose λ, μ and τ for one response. Any of them that is given is held.

        Parameters
        ----------
        y : array-like of shape (n,)
            The response, centred as A is.
        lam, mu, tau : float, optional
            The L2 penalty λ, the L1 penalty μ, and the inverse temperature τ.
        max_iter : int
            The most rounds, after which a warning is raised.

        Returns
        -------
        EvidenceFit
            `lam`, `mu` and `tau`; each coefficient's `mean`, `sd` and `prob_positive`; its
            `estimate` and `standard_error` without shrinkage; and `converged`.
        """
        predictors = self._predictors
        y = finite_array("y", y, (len(predictors.U),))
        held = Held(
            None if lam is None else positive("lam", lam, zero=True),
            None if mu is None else positive("mu", mu),
            None if tau is None else positive("tau", tau),
        )
        if not (y.any() and self._varies.any()):
            return self._without_effects(y, held)
        rotated, y_variance = y @ predictors.U, float(y @ y) / self._freedom
        unexplained = float(np.sum((y - predictors.U @ rotated) ** 2))
        search = Search(held, predictors.eigenvalues, self._n, self._freedom, y_variance)
        sites = Sites.at_zero(len(self._unit), search.prior_variance)
        damping, last_move = np.full(len(self._unit), _DAMPING), np.zeros(len(self._unit))

        for iteration in range(1, count("max_iter", max_iter) + 1):  # noqa: B007
            now = sites.marginals(predictors, rotated, search.noise)
            of_noise = now.noise_gradient + (unexplained / search.noise - search.unspanned) / 2
            step = search.step(np.append(self._prior_gradient(search, now), of_noise))
            mean, variance = moments(*self._tilted(search, now))
            move = mean - now.mean
            gap = max(step, np.abs(move * np.sqrt(now.cavity_precision)).max())
            if gap <= _TOLERANCE:
                break
            damping *= np.where(move * last_move < 0, _AFTER_A_REVERSAL, _RECOVERY)
            damping, last_move = damping.clip(_LEAST_DAMPING, _DAMPING), move
            sites = sites.matching(
                now,
                now.mean + damping * move,
                now.variance + damping * (variance - now.variance),
                widest=max(search.prior_variance, _WIDEST_SITE * y_variance),
            )
        else:
            warn_unconverged(
                f"The evidence did not settle in {max_iter} rounds: its last move was {gap:.2g}, "
                f"against a tolerance of {_TOLERANCE}. Give all of lam, mu and tau, or none."
            )

        a, b, pull = self._tilted(search, now)
        prob_positive = np.full(len(self._varies), 0.5)
        prob_positive[self._varies] = univariate.prob_positive(a, pull, b, 0.5)
        return EvidenceFit(
            *search.hyperparameters(),
            mean=self._of_every_column(now.mean),
            sd=self._of_every_column(np.sqrt(variance)),
            prob_positive=prob_positive,
            estimate=self._of_every_column(now.cavity_mean),
            standard_error=self._of_every_column(now.cavity_precision**-0.5),
            site_mean=self._of_every_column(sites.mean),
            site_variance=self._of_every_column(sites.variance * self._unit),
            iterations=iteration,
            converged=bool(gap <= _TOLERANCE),
        )

    def _without_effects(self, y: Array, held: Held) -> EvidenceFit:
        """Return the fit if A or y is all zero. Any prior would do, so λ and μ are 1."""
        zeros, noise = np.zeros(len(self._varies)), float(y @ y) / self._freedom
        return EvidenceFit(
            lam=1.0 if held.lam is None else held.lam,
            mu=held.mu or 1.0,
            tau=held.tau or (self._n / noise if noise else np.inf),
            mean=zeros,
            sd=zeros,
            prob_positive=zeros + 0.5,
            estimate=zeros,
            standard_error=zeros,
            site_mean=zeros,
            site_variance=zeros,
            iterations=0,
            converged=True,
        )

    def _tilted(self, search: Search, now: Marginals) -> tuple[Array, Array, Array]:
        """Return the arguments of `moments` for each coefficient's true prior times its cavity."""
        (a, b), factors = search.prior, self._factors[self._level]
        precision = now.cavity_precision
        return (
            a * factors * self._unit**2 + precision,
            b * factors * self._unit,
            precision * now.cavity_mean,
        )

    def _prior_gradient(self, search: Search, now: Marginals) -> Array:
        """Return the log evidence's gradient in log a and log b.

        These are the prior's means of ax²/2 and b|x|, less the posterior's. Integration by parts
        gives E[b|x|] = 1 − E[ax²] + pull·E[x].
        """
        a, b = search.prior
        of_prior = a * self._factors * moments(a * self._factors, b * self._factors)[1]
        of_prior = of_prior[self._level].sum()
        tilted_a, tilted_b, pull = self._tilted(search, now)
        mean, variance = moments(tilted_a, tilted_b, pull)
        square = variance + mean**2
        in_a = (of_prior - a * (self._factors[self._level] * self._unit**2) @ square) / 2
        return np.array([in_a, tilted_a @ square - pull @ mean - of_prior])

    def _of_every_column(self, values: Array) -> Array:
        """Return values for the coefficients in their own units, with 0 for a column of zeros."""
        whole = np.zeros(len(self._varies))
        whole[self._varies] = values * self._unit
        return whole
