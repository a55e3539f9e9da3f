"""Exact results for one predictor, whose density is exp(−τ(cx² − 2wx + 2μ|x|)) / Z.

All but `sample` broadcast over their arguments.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc, erfcx, expit

from saddlenet.checks import Array, finite_array, positive
from saddlenet.problem import Problem
from saddlenet.sampling import gibbs


def log_partition(c: ArrayLike, w: ArrayLike, mu: ArrayLike, tau: ArrayLike) -> Array:
    """Return log Z."""
    z, unit = _sides(c, w, mu, tau)
    return np.logaddexp(*_log_erfcx(z)) + np.log(unit * np.sqrt(np.pi) / 2)


def prob_positive(c: ArrayLike, w: ArrayLike, mu: ArrayLike, tau: ArrayLike) -> Array:
    """Return α = P(x ≥ 0). The paper prints its ratio upside down."""
    right, left = _log_erfcx(_sides(c, w, mu, tau)[0])
    return expit(right - left)


def moments(c: ArrayLike, w: ArrayLike, mu: ArrayLike, tau: ArrayLike) -> tuple[Array, Array]:
    """Return the mean and the variance of x."""
    z, unit = _sides(c, w, mu, tau)
    log_mass = _log_erfcx(z)
    right, left = expit(log_mass - log_mass[::-1])
    mean, variance = _half_line_moments(z)
    between = right * left * (mean[0] + mean[1]) ** 2
    total = right * variance[0] + left * variance[1] + between
    return unit * (right * mean[0] - left * mean[1]), unit**2 * total


def mean(c: ArrayLike, w: ArrayLike, mu: ArrayLike, tau: ArrayLike) -> Array:
    """Return the mean of x."""
    return moments(c, w, mu, tau)[0]


def sample(c: float, w: float, mu: float, tau: float, size: int, seed: int | None = 0) -> Array:
    """Return independent draws of x, which is what the Gibbs sampler gives for p = 1."""
    return gibbs(Problem([[positive("c", c)]], [w]), mu, tau, size, seed, burn_in=0)[:, 0]


def _sides(c: ArrayLike, w: ArrayLike, mu: ArrayLike, tau: ArrayLike) -> tuple[Array, Array]:
    """Return z for x > 0 and x < 0, and the unit. With |x| = unit·t, a side is exp(−t² − 2zt)."""
    named = {"c": c, "w": w, "mu": mu, "tau": tau}
    c, w, mu, tau = np.broadcast_arrays(*(finite_array(*item) for item in named.items()))
    for name, values in (("c", c), ("mu", mu), ("tau", tau)):
        positive(name, values.min(initial=1))
    return np.sqrt(tau / c) * np.stack([mu - w, mu + w]), 1 / np.sqrt(tau * c)


def _log_erfcx(z: Array) -> Array:
    logs, below = np.log(erfcx(np.maximum(z, 0))), z[z < 0]  # erfcx overflows below −26
    logs[z < 0] = below**2 + np.log(erfc(below))
    return logs


def _half_line_moments(z: Array) -> tuple[Array, Array]:
    hazard = np.exp(-_log_erfcx(z)) / np.sqrt(np.pi)
    mean = hazard - z
    variance = 0.5 - mean * hazard
    # Those cancel for large z, where the ratios E[tᵏ]/E[tᵏ⁻¹] have a quick continued fraction.
    if (large := z[z > 4]).size:
        first = second = np.zeros_like(large)
        for k in range(40, 0, -1):
            first, second = k / (2 * (large + first)), first
        mean[z > 4], variance[z > 4] = first, first * (second - first)
    return mean, variance
