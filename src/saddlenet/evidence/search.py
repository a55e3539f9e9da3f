"""The search over the prior and the noise, by Fisher scoring.

The prior is written exp(−ax²/2 − b|x|) and the noise has the variance σ², so that τ = n/σ²,
λ = a/2τ and μ = b/2τ.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from saddlenet import univariate
from saddlenet.checks import Array

SHAPE = 3.0  # b / √a, unless λ or μ is given; the data say little about it
_FIRST_SHARES = np.array([0.4, 0.5])  # of y's variance: the signal's and the noise's
_SHARE_PRIOR = np.array([0.5, 3.0])  # the exponents of a weak prior on those two shares
_LEAST_NOISE = 1e-8  # σ² as a share of y's variance; an exact fit would drive it to 0
_LEAST_A = 1e-10  # times b², which stands in for the lasso's 0
_LONGEST_STEP, _STEP_RIDGE = 0.7, 0.25
_DAMPING, _AFTER_A_REVERSAL, _LEAST_DAMPING = 0.7, 0.6, 0.05
_NUDGE = 1e-4  # in log a, for a derivative


def moments(a: ArrayLike, b: ArrayLike, pull: ArrayLike = 0.0) -> tuple[Array, Array]:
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
        width = signal / self.signal_per_variance / moments(1.0, SHAPE)[1]
        self.position = np.log([width, n / held.tau if held.tau else noise])
        self.damping, self.last_step = np.full(2, _DAMPING), np.zeros(2)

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
        return float(moments(*self.prior)[1])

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
        in_a = np.log(moments(a * np.exp(_NUDGE), b)[1] / variance) / _NUDGE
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
        self.damping[step * self.last_step < 0] *= _AFTER_A_REVERSAL
        self.damping, self.last_step = self.damping.clip(_LEAST_DAMPING), step
        self.position += np.clip(self.damping * step, -_LONGEST_STEP, _LONGEST_STEP)
        return float(np.abs(jacobian @ step).max())
