"""Posterior means and standard deviations by expectation propagation (EP).

Each factor exp(−2τμ|x_j|) is replaced by exp(−τ(d_j x_j² − 2h_j x_j)), chosen so that the
Gaussian has the mean and variance that x_j would have with its true factor put back.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from saddlenet import univariate
from saddlenet.checks import Array, count, finite_array, positive
from saddlenet.convergence import warn_unconverged
from saddlenet.mean import posterior_mean
from saddlenet.newton import Shifted
from saddlenet.problem import Problem, saddle_d, saddle_u


@dataclass(frozen=True)
class Moments:
    """Posterior moments. `mean`, `sd` and `prob_positive` have one value for each coefficient."""

    mean: Array
    sd: Array
    prob_positive: Array
    iterations: int
    converged: bool
    _precision: Shifted = field(repr=False)
    _tau: float = field(repr=False)

    def covariance(self, A: ArrayLike) -> Array:
        """The posterior covariance matrix of Ax."""
        A = finite_array("A", A, (None, self.mean.size))
        return self._precision.solve(A) @ A.T / (2 * self._tau)

    def variance(self, A: ArrayLike) -> Array:
        """The posterior variance of each entry of Ax."""
        A = finite_array("A", A, (None, self.mean.size))
        return self._precision.variance(A) / (2 * self._tau)


def posterior_moments(
    problem: Problem, mu: float, tau: float, *, tol: float = 1e-4, max_iter: int = 200
) -> Moments:
    """Posterior means and standard deviations, by damped parallel expectation propagation.

    Parameters
    ----------
    problem : Problem
        C and w.
    mu : float
        The L1 penalty μ, above 0.
    tau : float
        The inverse temperature τ, above 0.
    tol : float
        It stops when the moments match to within this many standard deviations.
    max_iter : int
        The most iterations, after which a warning is raised.

    Returns
    -------
    Moments
        `mean`, `sd` and `prob_positive` of each coefficient, `converged`, and `covariance(A)`.

    Examples
    --------
    >>> problem = sn.Problem([[1.0]], [0.5])
    >>> moments = sn.posterior_moments(problem, mu=0.2, tau=100)
    >>> moments.mean.round(2).tolist(), moments.sd.round(2).tolist()
    ([0.3], [0.07])
    """
    mu, tau, tol = positive("mu", mu), positive("tau", tau), positive("tol", tol)
    x = posterior_mean(problem, mu, tau)
    d, u = saddle_d(x, mu, tau), saddle_u(x, mu, tau)
    h = d * x - u
    damping, gap = 0.8, np.inf
    for iteration in range(1, count("max_iter", max_iter) + 1):  # noqa: B007
        precision = Shifted(problem, d)
        x = x + precision.solve(problem.w - problem.times(x) + h - d * x)
        c = precision.cavity()
        w = problem.w - problem.times(x) + c * x
        mean, variance = univariate.moments(c, w, mu, tau)
        wanted = 1 / (2 * tau * variance)
        before = gap
        gap = max(np.abs((mean - x) / np.sqrt(variance)).max(), np.abs((c + d) / wanted - 1).max())
        if gap <= tol:
            break
        damping = max(0.1, damping * 0.7) if gap > before else min(0.8, damping * 1.1)
        target = np.maximum(wanted - c, 0)
        d, h = d + damping * (target - d), h + damping * (mean * (c + target) - w - h)
    else:
        warn_unconverged(
            f"EP did not converge in {max_iter} iterations: the moments differ by {gap:.2g} "
            f"standard deviations, against a tolerance of {tol:g}. Raise max_iter or tol."
        )
    signs = univariate.prob_positive(c, w, mu, tau)
    return Moments(mean, np.sqrt(variance), signs, iteration, bool(gap <= tol), precision, tau)
