"""Integrals of one-peaked densities whose every value costs a solve."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.special import logsumexp

from saddlenet.checks import Array

LogDensity = Callable[[Array], Array]
_DROP = 18  # the range ends where the log density has fallen this far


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


def log_integral(log_density: LogDensity, centre: Array, covariance: Array) -> float:
    """Return the log integral in several dimensions, by quasi-random sampling, to about 0.5%."""
    from scipy.stats import qmc, t

    unit = qmc.Sobol(len(centre), seed=0).random(2048)
    draws, root = t.ppf(unit, df=4), np.linalg.cholesky(covariance)
    weights = log_density(centre + draws @ root.T) - t.logpdf(draws, df=4).sum(axis=1)
    return float(logsumexp(weights) - np.log(len(draws)) + np.log(np.diag(root)).sum())
