"""The partition function Z = ∫ exp(−τH(x)) dx, and the densities that are ratios of such."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.special import logsumexp

from saddlenet.checks import Array, count, finite_array, positive
from saddlenet.descent import solve
from saddlenet.mean import TIGHT, posterior_mean
from saddlenet.moments import posterior_moments
from saddlenet.newton import Shifted
from saddlenet.problem import Problem, saddle_d, saddle_u

Approximation = Literal["saddle", "ml"]

LogDensity = Callable[[Array], Array]
_DROP = 18  # the range ends where the log density has fallen this far


def log_partition(problem: Problem, mu: float, tau: float) -> float:
    """log Z by the paper's stationary phase approximation.

    This Z is too large by about e/√(2π) = 1.084 for each clearly non-zero coefficient.

    Parameters
    ----------
    problem : Problem
        C and w.
    mu : float
        The L1 penalty μ, above 0.
    tau : float
        The inverse temperature τ, above 0.

    Returns
    -------
    float
        log Z.

    Examples
    --------
    >>> problem = sn.Problem([[1.0]], [0.5])
    >>> round(sn.log_partition(problem, mu=0.2, tau=1e6) / 1e6, 3)  # −H_min
    0.09
    """
    mu, tau = positive("mu", mu), positive("tau", tau)
    return _log_partition_at(problem, problem.w, mu, tau, posterior_mean(problem, mu, tau))


def _log_partition_at(problem: Problem, w: Array, mu: float, tau: float, x: Array) -> float:
    """Return log Z for the problem's C and this w, whose saddle point is x."""
    u = saddle_u(x, mu, tau)
    # Equal to the paper's (w − u)'C⁻¹(w − u), in a form where τ does not magnify errors in x.
    exponent = 2 * (w - u) @ x - x @ problem.times(x)
    log_det = Shifted(problem, saddle_d(x, mu, tau)).log_det()
    return float(tau * exponent - (np.log(tau * (1 + (u / mu) ** 2)).sum() + log_det) / 2)


def log_partition_limit(problem: Problem, mu: float, tau: float) -> float:
    """The true leading term of log Z as τ → ∞, unless μ is a transition value.

    Z is then a Gaussian integral over the non-zero ML coefficients times a Laplace integral for
    each of the others, so that −log Z / τ → H_min.

    Parameters
    ----------
    problem : Problem
        C and w.
    mu : float
        The L1 penalty μ, above 0.
    tau : float
        The inverse temperature τ, above 0.

    Returns
    -------
    float
        log Z.

    Examples
    --------
    >>> problem = sn.Problem([[1.0]], [0.5])
    >>> gap = sn.log_partition(problem, 0.2, 1e6) - sn.log_partition_limit(problem, 0.2, 1e6)
    >>> round(float(np.exp(gap)), 3)
    1.084
    """
    mu, tau = positive("mu", mu), positive("tau", tau)
    x = posterior_mean(problem, mu, np.inf)
    gap = mu**2 - (problem.w - problem.times(x))[x == 0] ** 2
    if (gap <= 1e-9 * mu**2).any():
        raise ValueError(f"mu={mu} is a transition value, which has no such limit. Move it a bit.")
    total = np.log(mu / (tau * gap)).sum() - tau * problem.energy(mu, x)
    if x.any():
        active = problem.part(x != 0)
        total += (active.p * np.log(np.pi / tau) - Shifted(active, 0 * active.w).log_det()) / 2
    return float(total)


def marginal_density(
    problem: Problem,
    mu: float,
    tau: float,
    j: int | Sequence[int],
    points: ArrayLike,
    normalize: bool = True,
    *,
    approximation: Approximation = "saddle",
) -> Array:
    """The posterior density of one coefficient, or the joint density of several.

    Parameters
    ----------
    problem : Problem
        C and w.
    mu : float
        The L1 penalty μ, above 0.
    tau : float
        The inverse temperature τ, above 0.
    j : int or list of int
        The coefficient or coefficients, counted from 0.
    points : array-like
        Where to evaluate it; for a list j, of shape (..., len(j)).
    normalize : bool
        Divide by the integral over the whole line. The paper's formula does not integrate to 1.
    approximation : {"saddle", "ml"}
        "ml" is the paper's cruder formula, with exp(−τH_min) for each Z.

    Returns
    -------
    ndarray
        The density at each point. It does not depend on the other points asked for.

    Examples
    --------
    >>> problem = sn.Problem([[1.0, 0.0], [0.0, 1.0]], [0.5, 0.1])
    >>> points = np.linspace(-0.2, 0.8, 201)
    >>> density = sn.marginal_density(problem, 0.2, 100, 0, points)
    >>> round(float(np.trapezoid(density, points)), 2)
    1.0
    """
    marginal = _Marginal(problem, mu, tau, j, approximation)
    points, size = finite_array("points", points), len(marginal.chosen)
    shape = points.shape if np.ndim(j) == 0 else points.shape[:-1]
    if np.ndim(j) and points.shape[-1:] != (size,):
        raise ValueError(f"points must have shape (..., {size}), not {points.shape}")
    logs = marginal.log_density(points.reshape(-1, size)).reshape(shape)
    return np.exp(logs - marginal.log_total() if normalize else logs)


def marginal_points(problem: Problem, mu: float, tau: float, j: int, size: int = 101) -> Array:
    """Points for drawing x_j's density: even steps, and the cusp at 0 if it is in range.

    Parameters
    ----------
    problem : Problem
        C and w.
    mu : float
        The L1 penalty μ, above 0.
    tau : float
        The inverse temperature τ, above 0.
    j : int
        The coefficient, counted from 0.
    size : int
        How many points.

    Returns
    -------
    ndarray of shape (size,)
        Points that span all but 0.02% of the density.

    Examples
    --------
    >>> problem = sn.Problem([[1.0, 0.0], [0.0, 1.0]], [0.5, 0.1])
    >>> points = sn.marginal_points(problem, 0.2, 100, j=1)
    >>> len(points), 0 in points
    (101, True)
    """
    peak = _Marginal(problem, mu, tau, j).peak()
    points = np.linspace(peak.quantile(1e-4), peak.quantile(1 - 1e-4), count("size", size, 3))
    if points[0] < 0 < points[-1]:
        points[np.abs(points).argmin()] = 0
    return points


def credible_interval(
    problem: Problem, mu: float, tau: float, j: int, level: float = 0.95
) -> tuple[float, float]:
    """The equal-tailed interval of x_j's normalised marginal density.

    Parameters
    ----------
    problem : Problem
        C and w.
    mu : float
        The L1 penalty μ, above 0.
    tau : float
        The inverse temperature τ, above 0.
    j : int
        The coefficient, counted from 0.
    level : float
        The probability inside it.

    Returns
    -------
    tuple of float
        The lower and the upper limit.

    Examples
    --------
    >>> problem = sn.Problem([[1.0]], [0.5])
    >>> np.round(sn.credible_interval(problem, 0.2, 100, j=0), 2).tolist()
    [0.16, 0.44]
    """
    if positive("level", level) >= 1:
        raise ValueError(f"level must be below 1, not {level}")
    peak = _Marginal(problem, mu, tau, j).peak()
    return peak.quantile((1 - level) / 2), peak.quantile((1 + level) / 2)


def predictive_density(
    problem: Problem,
    mu: float,
    tau: float,
    a: ArrayLike,
    points: ArrayLike,
    normalize: bool = True,
) -> Array:
    """The posterior density of the response to predictors `a`, whose noise has variance n/τ.

    Parameters
    ----------
    problem : Problem
        It must know its number of samples, n.
    mu : float
        The L1 penalty μ, above 0.
    tau : float
        The inverse temperature τ, above 0.
    a : array-like of shape (p,)
        The new sample's predictors.
    points : array-like
        Values of the response.
    normalize : bool
        Divide by the integral over the whole line. The paper's formula does not integrate to 1.

    Returns
    -------
    ndarray
        The density at each point.

    Examples
    --------
    >>> problem = sn.Problem([[1.0]], [0.5], n=10)
    >>> points = np.linspace(-1, 2, 31)
    >>> density = sn.predictive_density(problem, 0.2, 100, [2.0], points)
    >>> round(float(points[density.argmax()]), 1)
    0.6
    """
    mu, tau, n = positive("mu", mu), positive("tau", tau), problem.n
    if n is None:
        raise ValueError("predictive_density needs n: use Problem.from_data or Problem(C, w, n)")
    a, points = finite_array("a", a, (problem.p,)), finite_array("points", points)
    x = posterior_mean(problem, mu, tau)
    constant = np.log(tau / (2 * np.pi * n)) / 2 - _log_partition_at(problem, problem.w, mu, tau, x)
    grown = Problem.from_factor(np.vstack([problem.B, a / np.sqrt(2 * n)]), problem.ridge, x)

    def log_density(y: Array) -> Array:
        def w(rows: Array) -> Array:
            return problem.w + rows * a / (2 * n)

        logs = _log_partitions(grown, w, y[:, None], np.array([a @ x]), x, mu, tau, tau)
        return logs + constant - tau * y**2 / (2 * n)

    logs = log_density(points.ravel()).reshape(points.shape)
    if normalize:
        spread = np.sqrt(n / tau + posterior_moments(problem, mu, tau).variance([a])[0])
        logs = logs - Peak(log_density, float(a @ x), spread).log_total
    return np.exp(logs)


class Peak:
    """A density on the line whose logarithm is smooth but for a term −cusp·|x|."""

    def __init__(
        self, log_density: LogDensity, centre: float, spread: float, cusp: float = 0.0
    ) -> None:
        def place(s: Array) -> Array:
            return centre + spread * np.sinh(s)  # dense at the peak, sparse in the tails

        top, ends = log_density(np.array([centre]))[0], []
        for side in (-1, 1):
            for near in range(0, 40, 4):
                probes = side * np.linspace(near + 0.5, near + 4, 8)
                fallen = log_density(place(probes)) < top - _DROP
                if fallen.any():
                    break
            else:
                raise FloatingPointError("the density does not fall off; tau may be too large")
            ends.append(probes[fallen.argmax()])

        nodes = place(np.linspace(ends[0], ends[1], 64))
        smooth = CubicSpline(nodes, log_density(nodes) + cusp * np.abs(nodes))
        self.points = place(np.linspace(ends[0], ends[1], 40_001))
        logs = smooth(self.points) - cusp * np.abs(self.points)
        mass = cumulative_trapezoid(np.exp(logs - logs.max()), self.points, initial=0)
        self.log_total = float(logs.max() + np.log(mass[-1]))
        self.cumulative = mass / mass[-1]

    def quantile(self, probability: float) -> float:
        """Return the point below which the density has this probability."""
        return float(np.interp(probability, self.cumulative, self.points))


class _Marginal:
    """p(x_I) = exp(−τH_I(x_I)) · Z(C_rest, w_rest − x_I'C_I,rest) / Z(C, w)."""

    def __init__(
        self,
        problem: Problem,
        mu: float,
        tau: float,
        j: int | Sequence[int],
        approximation: Approximation = "saddle",
    ) -> None:
        self.problem, self.mu, self.tau = problem, positive("mu", mu), positive("tau", tau)
        self.chosen = chosen = np.atleast_1d(j)
        if not (
            chosen.dtype.kind in "iu"
            and chosen.ndim == 1
            and len(set(chosen) & set(range(problem.p))) == len(chosen)
        ):
            raise ValueError(f"j must be distinct indices from 0 to {problem.p - 1}, not {j}")
        if approximation not in ("saddle", "ml"):
            raise ValueError(f"approximation must be 'saddle' or 'ml', not {approximation!r}")
        self.solve_at = tau if approximation == "saddle" else np.inf
        self.x = posterior_mean(problem, mu, self.solve_at)
        self.log_z = _log_z(problem, problem.w, mu, tau, self.solve_at, self.x)
        self.others = np.setdiff1d(np.arange(problem.p), chosen)
        self.of_chosen, self.rest = (problem.part(part) for part in (chosen, self.others))

    def log_density(self, points: Array) -> Array:
        energies = np.array([self.of_chosen.energy(self.mu, x) for x in points])
        logs = -self.tau * energies - self.log_z
        if not self.others.size:
            return logs

        def w(rows: Array) -> Array:
            return self.rest.w - (rows @ self.of_chosen.B.T) @ self.rest.B

        # At the centre, the rest of the full saddle point solves the smaller problem exactly.
        start = self.x[self.chosen], self.x[self.others]
        return logs + _log_partitions(
            self.rest, w, points, *start, self.mu, self.tau, self.solve_at
        )

    def gaussian(self) -> tuple[Array, Array]:
        """Return a rough centre and covariance, to place the quadrature."""
        moments = posterior_moments(self.problem, self.mu, self.tau, tol=0.01)
        picker = (self.chosen[:, None] == np.arange(self.problem.p)).astype(float)
        centre = moments.mean if np.isfinite(self.solve_at) else self.x
        return centre[self.chosen], moments.covariance(picker)

    def peak(self) -> Peak:
        if len(self.chosen) != 1:
            raise ValueError(f"j must be one index, not {self.chosen.tolist()}")
        centre, covariance = self.gaussian()
        spread, cusp = np.sqrt(covariance[0, 0]), 2 * self.tau * self.mu
        return Peak(lambda t: self.log_density(t[:, None]), centre[0], spread, cusp)

    def log_total(self) -> float:
        if len(self.chosen) == 1:
            return self.peak().log_total
        return _log_integral(self.log_density, *self.gaussian())


def _log_z(problem: Problem, w: Array, mu: float, tau: float, solved_at: float, x: Array) -> float:
    if np.isfinite(solved_at):
        return _log_partition_at(problem, w, mu, tau, x)
    return -tau * Problem.from_factor(problem.B, problem.ridge, w).energy(mu, x)


def _log_partitions(
    problem: Problem,
    w: Callable[[Array], Array],
    points: Array,
    centre: Array,
    start: Array,
    mu: float,
    tau: float,
    solve_at: float,
) -> Array:
    """Return log Z(C, w(point)) for each row of `points`, working outwards from `start`."""
    logs = np.empty(len(points))
    outwards = np.argsort(np.linalg.norm(points - centre, axis=1))
    for first in range(0, len(points), 256):  # bounds the memory
        part = outwards[first : first + 256]
        ws, ones = w(points[part]), np.ones(len(part))
        xs = solve(problem, mu * ones, solve_at * ones, points[part], TIGHT, ws=ws, start=start).x
        logs[part] = [_log_z(problem, v, mu, tau, solve_at, x) for v, x in zip(ws, xs, strict=True)]
    return logs


def _log_integral(log_density: LogDensity, centre: Array, covariance: Array) -> float:
    """Return the log integral in several dimensions, by quasi-random sampling, to about 0.5%."""
    from scipy.stats import qmc, t

    unit = qmc.Sobol(len(centre), seed=0).random(2048)
    draws, root = t.ppf(unit, df=4), np.linalg.cholesky(covariance)
    weights = log_density(centre + draws @ root.T) - t.logpdf(draws, df=4).sum(axis=1)
    return float(logsumexp(weights) - np.log(len(draws)) + np.log(np.diag(root)).sum())
