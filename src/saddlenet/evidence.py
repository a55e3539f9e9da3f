"""Choosing λ, μ and τ by the evidence, whose gradient comes from expectation propagation (EP).

The prior is written exp(−ax²/2 − b|x|) and the noise has the variance σ², so that τ = n/σ²,
λ = a/2τ and μ = b/2τ. EP replaces each coefficient's prior by a normal *site*. All but a few sites
share one variance, so one decomposition of the predictors serves every round. Each round takes one
step of Fisher scoring in the prior and the noise. docs/method.md has the steps.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from saddlenet import univariate
from saddlenet.checks import Array, count, finite_array, positive
from saddlenet.convergence import warn_unconverged

_OWN_SITES = 32  # coefficients whose sites have a variance of their own
_LEAST_SHRINKAGE = 0.02  # that a coefficient counts for, in the shared variance

SHAPE = 3.0  # b / √a, unless λ or μ is given; the data say little about it
_FIRST_SHARES = np.array([0.4, 0.5])  # of y's variance: the signal's and the noise's
_SHARE_PRIOR = np.array([0.5, 3.0])  # the exponents of a weak prior on those two shares
_LEAST_NOISE = 1e-8  # σ² as a share of y's variance; an exact fit would drive it to 0
_LEAST_A = 1e-10  # times b², which stands in for the lasso's 0
_LONGEST_STEP, _STEP_RIDGE = 0.7, 0.25
_STEP_DAMPING, _STEP_AFTER_A_REVERSAL, _LEAST_STEP_DAMPING = 0.7, 0.6, 0.05
_NUDGE = 1e-4  # in log a, for a derivative

_WIDEST_SITE = 0.05  # a share of y's variance, unless the prior itself is wider
_DAMPING, _LEAST_DAMPING = 0.5, 0.05  # of a site's move
_AFTER_A_REVERSAL, _RECOVERY = 0.5, 1.25  # factors of that damping
_TOLERANCE = 0.02  # of a step of the hyperparameters, and of a mean's move in standard errors


@dataclass(frozen=True)
class Decomposition:
    """A matrix as UZ, where U has orthonormal columns and ZZ' is the diagonal of `eigenvalues`."""

    U: Array
    Z: NDArray
    eigenvalues: Array

    @classmethod
    def of(cls, A: NDArray) -> Self:
        """Decompose A, in its own precision. Directions that are only rounding are left out."""
        is_wide = A.shape[1] >= len(A)
        values, vectors = np.linalg.eigh((A @ A.T if is_wide else A.T @ A).astype(float))
        kept = values > len(A) * np.finfo(A.dtype).eps * values.max(initial=0)
        values, vectors = values[kept], vectors[:, kept]
        U = vectors if is_wide else A @ (vectors / np.sqrt(values))
        return cls(U, U.T.astype(A.dtype) @ A, values)

    @cached_property
    def squares(self) -> NDArray:
        """The square of each entry of Z."""
        return self.Z**2


@dataclass(frozen=True)
class Marginals:
    """Each coefficient's normal posterior, and its *cavity*: the same without its own site."""

    mean: Array
    variance: Array
    cavity_mean: Array
    cavity_precision: Array
    noise_gradient: float  # of the log evidence in log σ², from the part of y that U spans


@dataclass(frozen=True)
class Sites:
    """Normal sites with these means. Those of `own` have `own_variance`, and the rest `shared`."""

    mean: Array
    shared: float
    own: NDArray[np.intp]
    own_variance: Array

    @classmethod
    def at_zero(cls, size: int, variance: float) -> Self:
        """Return sites with mean 0 and one variance."""
        return cls(np.zeros(size), variance, np.empty(0, np.intp), np.empty(0))

    @property
    def variance(self) -> Array:
        """The variance of each site."""
        variance = np.full(len(self.mean), self.shared)
        variance[self.own] = self.own_variance
        return variance

    def marginals(self, predictors: Decomposition, rotated: Array, noise: float) -> Marginals:
        """Return the posterior for a response whose U'y is `rotated`, at this noise variance.

        U'y's covariance S is diagonal but for the own sites, so Woodbury's identity inverts it.
        """
        Z, kind = predictors.Z, predictors.Z.dtype
        diagonal = 1 / (noise + self.shared * predictors.eigenvalues)
        own_columns, extra = Z[:, self.own].astype(float), self.own_variance - self.shared
        weighted = diagonal[:, None] * own_columns
        inner = np.eye(len(extra)) + extra[:, None] * (own_columns.T @ weighted)
        core = np.linalg.solve(inner, np.diag(extra))  # S⁻¹ = diagonal − weighted core weighted'

        residual = rotated - Z @ self.mean.astype(kind)
        dual = diagonal * residual - weighted @ (core @ (residual @ weighted))
        pull = dual.astype(kind) @ Z
        overlap = weighted.T.astype(kind) @ Z
        reach = diagonal.astype(kind) @ predictors.squares - ((core @ overlap) * overlap).sum(
            axis=0
        )
        trace = diagonal.sum() - np.sum(core * (weighted.T @ weighted))

        variance = self.variance
        left = np.maximum(1 - variance * reach, np.finfo(kind).eps)
        return Marginals(
            mean=self.mean + variance * pull,
            variance=variance * left,
            cavity_mean=self.mean + pull / reach,
            cavity_precision=reach / left,
            noise_gradient=float(noise * (dual @ dual - trace) / 2),
        )

    def matching(self, old: Marginals, mean: Array, variance: Array, widest: float) -> "Sites":
        """Return the sites that give the `old` cavities this mean and variance, as near as may be.

        The coefficients that the data determine best get variances of their own, up to `widest`.
        """
        precision = old.cavity_precision
        determined = variance * precision
        merit = determined.copy()
        merit[self.own] *= 2  # or else members would come and go without end
        own, rest = np.split(np.argsort(-merit, kind="stable"), [_OWN_SITES])
        own_variance = 1 / np.maximum(1 / variance[own] - precision[own], 1 / widest)
        shared = self.shared
        if len(rest):
            shrinkage = np.maximum(1 - determined[rest], _LEAST_SHRINKAGE)
            shared = float(variance[rest].sum() / shrinkage.sum())
        sites = Sites(np.empty_like(mean), shared, own, own_variance)
        sites.mean[:] = mean + sites.variance * precision * (mean - old.cavity_mean)
        return sites


def _moments(a: ArrayLike, b: ArrayLike, pull: ArrayLike = 0.0) -> tuple[Array, Array]:
    """Return the mean and variance of the density exp(−ax²/2 + pull·x − b|x|)."""
    return univariate.moments(a, pull, b, 0.5)


@dataclass(frozen=True)
class Held:
    """The hyperparameters that are given. The evidence chooses those that are None."""

    lam: float | None
    mu: float | None
    tau: float | None


class Search:
    """Two coordinates: the logarithms of the prior's width and of σ².

    `eigenvalues` are those of AA', `freedom` is y's degrees of freedom, and `y_variance` its mean
    square for each of them.
    """

    def __init__(
        self, held: Held, eigenvalues: Array, n: float, freedom: float, y_variance: float
    ) -> None:
        self.held, self.eigenvalues, self.n = held, eigenvalues, n
        self.unspanned = freedom - len(eigenvalues)
        self.signal_per_variance = eigenvalues.sum() / freedom
        self.least_log_noise = np.log(_LEAST_NOISE * y_variance)
        signal, noise = _FIRST_SHARES * y_variance
        width = signal / self.signal_per_variance / _moments(1.0, SHAPE)[1]
        self.position = np.log([width, n / held.tau if held.tau else noise])
        self.damping, self.last_step = np.full(2, _STEP_DAMPING), np.zeros(2)

        # How log a, log b and log σ² follow the coordinates.
        self.slopes = np.array(
            [
                [-1, 0] if held.lam is None else [0, -1],
                [-0.5, 0] if held.mu is None else [0, -1],
                [0, 1],
            ]
        ) * [1, held.tau is None]

    @property
    def noise(self) -> float:
        """The noise's variance σ²."""
        return float(np.exp(self.position[1]))

    @property
    def prior(self) -> tuple[float, float]:
        """The prior's a and b."""
        width, tau = float(np.exp(self.position[0])), self.n / self.noise
        a = 1 / width if self.held.lam is None else 2 * tau * self.held.lam
        b = SHAPE / width**0.5 if self.held.mu is None else 2 * tau * self.held.mu
        return max(a, _LEAST_A * b**2), b

    @property
    def prior_variance(self) -> float:
        """The variance of one coefficient under the prior."""
        return float(_moments(*self.prior)[1])

    def hyperparameters(self) -> tuple[float, float, float]:
        """Return λ, μ and τ. Those that are held are exactly as given."""
        (a, b), held = self.prior, self.held
        tau = held.tau or self.n / self.noise
        return a / (2 * tau) if held.lam is None else held.lam, held.mu or b / (2 * tau), tau

    def step(self, gradient: Array) -> float:
        """Move uphill, given the log evidence's gradient in log a, log b and log σ².

        Return by how much an undamped step would change the logarithm of σ² or of the prior's
        variance. That is near 0 at the top, and where λ or μ has become too small to matter.
        """
        (a, b), variance = self.prior, self.prior_variance
        in_a = np.log(_moments(a * np.exp(_NUDGE), b)[1] / variance) / _NUDGE
        in_b = -2 - 2 * in_a  # as rescaling x shows
        # How the logarithms of the prior's variance and of σ² follow the coordinates.
        jacobian = np.array([[in_a, in_b, 0], [0, 0, 1]]) @ self.slopes

        shares = np.array([variance * self.signal_per_variance, self.noise])
        shares /= shares.sum()
        of_signal = variance * self.eigenvalues / (self.noise + variance * self.eigenvalues)
        by_direction = np.array([of_signal, 1 - of_signal])
        information = (by_direction @ by_direction.T + np.diag([0, max(self.unspanned, 0)])) / 2
        information += _SHARE_PRIOR.sum() * (np.diag(shares) - np.outer(shares, shares))
        uphill = gradient @ self.slopes + (_SHARE_PRIOR - _SHARE_PRIOR.sum() * shares) @ jacobian

        curvature = jacobian.T @ information @ jacobian + _STEP_RIDGE * np.eye(2)
        step = np.linalg.solve(curvature, uphill)
        if self.held.tau is None and self.position[1] + step[1] < self.least_log_noise:
            step = np.array([uphill[0] / curvature[0, 0], self.least_log_noise - self.position[1]])
        # The sites lag behind, so a damping that recovered would let the two circle for ever.
        self.damping[step * self.last_step < 0] *= _STEP_AFTER_A_REVERSAL
        self.damping, self.last_step = self.damping.clip(_LEAST_STEP_DAMPING), step
        self.position += np.clip(self.damping * step, -_LONGEST_STEP, _LONGEST_STEP)
        return float(np.abs(jacobian @ step).max())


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
        variances = _moments(self._factors, SHAPE * self._factors)[1] / _moments(1.0, SHAPE)[1]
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
            mean, variance = _moments(*self._tilted(search, now))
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
        of_prior = a * self._factors * _moments(a * self._factors, b * self._factors)[1]
        of_prior = of_prior[self._level].sum()
        tilted_a, tilted_b, pull = self._tilted(search, now)
        mean, variance = _moments(tilted_a, tilted_b, pull)
        square = variance + mean**2
        in_a = (of_prior - a * (self._factors[self._level] * self._unit**2) @ square) / 2
        return np.array([in_a, tilted_a @ square - pull @ mean - of_prior])

    def _of_every_column(self, values: Array) -> Array:
        """Return values for the coefficients in their own units, with 0 for a column of zeros."""
        whole = np.zeros(len(self._varies))
        whole[self._varies] = values * self._unit
        return whole
