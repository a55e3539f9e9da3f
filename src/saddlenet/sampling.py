"""Gibbs samplers for the elastic net, the horseshoe and the Bayesian lasso.

The last two are those of Makalic and Schmidt (2016). With centred columns of unit length, a flat
prior on the intercept and p(σ²) ∝ 1/σ², they have β_j ~ N(0, σ²τ²λ_j²). There τ is the global
scale, not the elastic net's inverse temperature.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from saddlenet.checks import Array, count, finite_array, positive
from saddlenet.convergence import warn_unconverged
from saddlenet.kernels import LANES, STREAMS
from saddlenet.kernels.loader import bind
from saddlenet.mean import posterior_mean
from saddlenet.problem import Blocks, Problem, aligned
from saddlenet.scaling import standardize

MAX_RHAT = 1.1
_EXTENSIONS = 4  # the most multiples of n_sweeps that are run to get there
_WATCHED = 8  # fitted values whose traces are checked, beside those of τ and σ²
_AHEAD = 100  # sweeps whose scalar draws are made at once
_KEPT = 16  # draws of each chain
_REFRESH = 50  # sweeps between fresh computations of the residuals, which drift in float32


def gibbs(
    problem: Problem,
    mu: float,
    tau: float,
    n_samples: int,
    seed: int | None = 0,
    *,
    burn_in: int = 200,
) -> Array:
    """Draws from the exact posterior, a sweep in random order apart, starting at the saddle point.

    Parameters
    ----------
    problem : Problem
        C and w.
    mu : float
        The L1 penalty μ, above 0.
    tau : float
        The inverse temperature τ, above 0.
    n_samples : int
        How many draws to keep.
    seed : int or None
        Of the random draws.
    burn_in : int
        How many to discard first.

    Returns
    -------
    ndarray of shape (n_samples, p)
        The draws.

    Examples
    --------
    >>> problem = sn.Problem([[1.0]], [0.5])
    >>> draws = sn.gibbs(problem, 0.2, 100, n_samples=2000)
    >>> round(float(draws.mean()), 1)
    0.3
    """
    mu, tau = positive("mu", mu), positive("tau", tau)
    total = count("n_samples", n_samples) + count("burn_in", burn_in, 0)
    rng, (n, p) = np.random.default_rng(seed), problem.B.shape
    data = np.ascontiguousarray(problem.B.T), problem.diagonal, np.ascontiguousarray(problem.w)
    draws = np.empty((total + 1, p))
    draws[0] = posterior_mean(problem, mu, tau, tol=1e-6)
    chunk = max(1, 200_000 // p)  # bounds the memory of the random numbers
    for first in range(0, total, chunk):
        sweeps = min(chunk, total - first)
        orders = rng.permuted(np.tile(np.arange(p, dtype=np.int64), (sweeps, 1)), axis=1)
        randoms = rng.standard_exponential((sweeps, p, 2))
        state = problem.B @ draws[first], draws[first:]
        bind("draw_enet", *data, orders, randoms, *state, problem.ridge, mu, tau, n, p, sweeps)()
    return draws[-n_samples:]


class Prior(ABC):
    """A prior's global scale τ. The kernel `draw_chains` draws λ. Default lengths are per chain."""

    n_sweeps: int
    burn_in: int

    def __init__(self, shape: tuple[int, ...], rng: np.random.Generator) -> None:
        self.rng, self.p = rng, shape[0]

    @staticmethod
    @abstractmethod
    def first_tau2(n: float, p: int) -> float:
        """Return the τ² around which the chains start."""

    @abstractmethod
    def draw_tau2(self, tau2: Array, penalty: Array) -> Array:
        """Draw the next τ², given Σ β² / σ²λ²."""


class Horseshoe(Prior):
    """λ_j and τ are half-Cauchy, each drawn through an inverse-gamma auxiliary variable."""

    n_sweeps, burn_in = 1200, 300

    @staticmethod
    def first_tau2(n: float, p: int) -> float:
        return n / p**1.5

    def draw_tau2(self, tau2: Array, penalty: Array) -> Array:
        inverse_xi = self.rng.exponential(size=tau2.size) * tau2 / (1 + tau2)
        return (2 * inverse_xi + penalty) / self.rng.chisquare(self.p + 1, tau2.size)


class Lasso(Prior):
    """λ_j² is exponential with mean 1, and τ² is inverse-gamma(1, 1)."""

    n_sweeps, burn_in = 300, 100

    @staticmethod
    def first_tau2(n: float, p: int) -> float:
        return n / p

    def draw_tau2(self, tau2: Array, penalty: Array) -> Array:
        return (2 + penalty) / self.rng.chisquare(self.p + 2, tau2.size)


PRIORS: dict[str, type[Prior]] = {"horseshoe": Horseshoe, "lasso": Lasso}


@dataclass(frozen=True)
class Posterior:
    """A sampled posterior, on the data's scale. `rhat` and `ess` are the worst of the traces."""

    coef: Array
    intercept: float
    sd: Array
    sigma2: float
    rhat: float
    ess: float
    draws: np.ndarray | None = None  # 256 of the coefficients, in single precision

    @property
    def converged(self) -> bool:
        """Whether split R-hat is at most 1.1."""
        return self.rhat <= MAX_RHAT


def sample_shrinkage(
    A: ArrayLike,
    y: ArrayLike,
    prior: str,
    n_sweeps: int | None = None,
    burn_in: int | None = None,
    seed: int | None = 0,
    weights: Array | None = None,
) -> Posterior:
    """Run 16 Gibbs chains, and average the conditional means.

    Parameters
    ----------
    A : array-like of shape (n, p)
        The predictors.
    y : array-like of shape (n,)
        The response.
    prior : {"horseshoe", "lasso"}
        The prior of the coefficients.
    n_sweeps : int, optional
        The sweeps that each chain keeps; up to four times as many while split R-hat is above 1.1.
    burn_in : int, optional
        The sweeps that each chain discards first.
    seed : int or None
        Of the random draws.
    weights : ndarray of shape (n,), optional
        The rows' frequencies.

    Returns
    -------
    Posterior
        `coef`, `intercept`, `sd` and `sigma2`; and `rhat`, `ess` and `converged`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 3))
    >>> y = 2 * X[:, 0] + rng.normal(size=100)
    >>> posterior = sn.sample_shrinkage(X, y, "lasso")
    >>> round(posterior.coef[0]), posterior.converged
    (2, True)
    """
    if prior not in PRIORS:
        raise ValueError(f"prior must be one of {', '.join(PRIORS)}, not {prior!r}")
    kind = PRIORS[prior]
    n_sweeps = count("n_sweeps", kind.n_sweeps if n_sweeps is None else n_sweeps, 4)
    burn_in = count("burn_in", kind.burn_in if burn_in is None else burn_in, 0)
    A = finite_array("A", A, (None, None))
    data = standardize(A, finite_array("y", y, (len(A),)), weights=weights)
    (n, p), root = A.shape, np.ones(1) if weights is None else np.sqrt(weights)
    total = n if weights is None else float(weights.sum())
    if weights is not None and total <= 1:
        raise ValueError("the weights count samples, so they must add up to more than 1")
    varies = data.A.any(axis=0)
    if not (varies.any() and data.y.any()):
        variance = float(np.var(data.y)) * data.y_scale**2
        return Posterior(np.zeros(p), data.y_mean, np.zeros(p), variance, 1.0, np.inf)

    rng = np.random.Generator(np.random.SFC64(seed))
    X = (data.A * (root[:, None] / np.sqrt(total))).astype(np.float32)
    data = replace(data, A=np.empty((0, p)))  # only its scales are needed from here on
    chains = _Chains(X[:, varies], data.y * root, total, kind, rng)
    for _ in range(burn_in):
        chains.sweep()
    chains.totals[:] = 0
    kept = np.zeros((min(_KEPT, n_sweeps), LANES, p), np.float32)
    places = {k * n_sweeps // len(kept): place for k, place in enumerate(kept)}
    traces = np.empty((0, 2 + min(n, _WATCHED), LANES))
    for _ in range(_EXTENSIONS):
        more = np.empty((n_sweeps, *traces.shape[1:]))
        for k, trace in enumerate(more):
            chains.sweep()
            if k in places:  # a longer run keeps its latest draws
                places[k][:, varies] = chains.beta[chains.blocks.slot].T
            trace[0], trace[1], trace[2:] = chains.sigma2, chains.tau2, chains.misfit[:_WATCHED]
        more[:, :2] = np.log(more[:, :2])
        traces = np.concatenate([traces, more])
        watched = np.ascontiguousarray(traces.transpose(1, 2, 0))
        if (rhat := float(np.max([split_rhat(draws) for draws in watched]))) <= MAX_RHAT:
            break

    mean, square = np.zeros((2, p))
    mean[varies], square[varies] = chains.totals.mean(axis=2)[:, chains.blocks.slot] / len(traces)
    coef, intercept = data.restore(mean / np.sqrt(total))
    sd, _ = data.restore(np.sqrt(np.maximum(square - mean**2, 0) / total))
    sigma2 = float(np.exp(watched[0]).mean()) * data.y_scale**2
    ess = float(np.min([effective_sample_size(draws) for draws in watched]))
    kept *= data.y_scale / data.A_scale / np.sqrt(total)
    result = Posterior(coef, float(intercept), sd, sigma2, rhat, ess, kept.reshape(-1, p))
    if not result.converged:
        warn_unconverged(
            f"The {prior} chains did not converge: split R-hat is {rhat:.3f}, above {MAX_RHAT}, "
            f"with {ess:.0f} effective draws. Raise n_sweeps (now {n_sweeps}) and burn_in."
        )
    return result


class _Chains:
    """The state of LANES chains, with coefficients in the slots of `blocks`."""

    def __init__(
        self, X: np.ndarray, y: Array, total: float, prior: type[Prior], rng: np.random.Generator
    ) -> None:
        self.blocks, self.rng, self.sweeps = Blocks(X), rng, 0
        (n, p), self.n = X.shape, total
        self.X, self.y = X[:, self.blocks.source], y.astype(np.float32)[:, None]
        state, self.misfit = aligned((5, self.blocks.slots, LANES)), aligned((n, LANES))
        self.beta, self.prior = state[0, :p], prior((p, LANES), rng)
        self.totals, self.lanes = aligned((2, p, LANES), float), aligned((7, LANES))
        self.bits = aligned((4 * STREAMS + 5 * (p * LANES + STREAMS),), np.uint32)
        state[4], self.lanes[0], lasso = 1, 1, issubclass(prior, Lasso)
        self.bits[: 4 * STREAMS] = rng.integers(1, 2**32, 4 * STREAMS)
        self.order, shared = self.blocks.workspace()
        arrays = self.misfit, state, self.y, self.bits, self.lanes, self.totals
        self.draw = bind("draw_chains", *shared, *arrays, n, self.blocks.count, p, lasso)
        scales, self.next_draws = np.empty((2, LANES)), np.empty((5, LANES))
        self.move_scales = bind("draw_scales", self.lanes, self.next_draws, scales, total, lasso)
        # Starts are spread out, so that R-hat can tell whether the chains forgot them.
        self.sigma2, self.tau2 = scales
        self.tau2[:] = prior.first_tau2(total, p) * np.exp(rng.normal(size=LANES))
        self.sigma2[:] = rng.uniform(0.2, 1, LANES)
        self.lanes[1], self.lanes[2] = self.tau2, np.sqrt(self.sigma2)
        self.draws: list[Array] = []

    def sweep(self) -> None:
        if self.sweeps % _REFRESH == 0:
            self.misfit[:] = self.X @ self.beta - self.y
        self.sweeps += 1
        self.rng.shuffle(self.order)
        self.draw()
        if not self.draws:
            self.draws = self._scalar_draws()
        self.next_draws[:] = self.draws.pop()
        penalty = self.lanes[3]
        self.tau2[:] = self.prior.draw_tau2(self.tau2, penalty / self.sigma2)
        self.move_scales()

    def _scalar_draws(self) -> list[Array]:
        """Draw the random numbers that `draw_scales` needs, for many sweeps at once."""
        rng, many, p = self.rng, (_AHEAD, LANES), self.X.shape[1]
        chi_squares = [rng.chisquare(freedom, many) for freedom in (self.n - 1 + p, self.n - 1)]
        normals = rng.standard_normal(many)
        log_uniforms = -rng.exponential(size=(2, *many))
        return list(np.stack([*chi_squares, normals, *log_uniforms], axis=1))


def _halves(draws: Array) -> tuple[Array, float, float]:
    """Return the half chains, the variance within them, and the estimate of the total variance."""
    length = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :length], draws[:, -length:]])
    within = halves.var(axis=1, ddof=1).mean()
    return halves, within, within * (length - 1) / length + halves.mean(axis=1).var(ddof=1)


def split_rhat(draws: Array) -> float:
    """Return split R-hat of draws of shape (chains, length). It nears 1 as the chains agree."""
    _, within, total = _halves(draws)
    if within == 0:
        return 1.0 if total == 0 else np.inf
    return float(np.sqrt(total / within))


def effective_sample_size(draws: Array) -> float:
    """Return the effective size of draws of shape (chains, length), by Geyer's method."""
    halves, within, total = _halves(draws)
    if total == 0:
        return float(halves.size)
    length = halves.shape[1]
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=0))[:length] / (length - 1)
    correlation = 1 - (within - covariance) / total
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(halves.size / max(time, 1 / np.log10(halves.size)))
