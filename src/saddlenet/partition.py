"""The partition function Z = ∫ exp(−τH(x)) dx."""

import numpy as np

from saddlenet.checks import Array, positive
from saddlenet.equations import saddle_d, saddle_u
from saddlenet.mean import posterior_mean
from saddlenet.problem import Problem
from saddlenet.shifted import Shifted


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
    return log_partition_at(problem, problem.w, mu, tau, posterior_mean(problem, mu, tau))


def log_partition_at(problem: Problem, w: Array, mu: float, tau: float, x: Array) -> float:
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
