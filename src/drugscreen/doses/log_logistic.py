"""Fitted log-logistic curves, and the figures that are read from them with their limits."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy  # it loads `special` on first use, which spares a screen that has no wells

HALF = 0.5
LEVEL = 0.95  # of the confidence limits
USUAL_NOISE = 0.05  # of a well's viability, where no controls show it
NOISE_WEIGHT = 3  # the expected noise counts as this many wells
_LEAST_NOISE = 0.01
_SCAN, _BISECTIONS = 24, 12  # in the search for an IC50's limits
_SHAPE_PARAMETERS = 3  # that a curve has beyond a level line
_LN_10 = np.log(10)

Limits = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Fits:
    """Fitted curves, with an entry for each in every array.

    Doses are log₁₀. `fit_kernel` has the formula.
    """

    floor: float
    top: np.ndarray
    left: np.ndarray
    middle: np.ndarray
    slope: np.ndarray
    covariance: np.ndarray  # of top, left, middle and ln slope
    lowest: np.ndarray  # dose
    highest: np.ndarray
    noise: np.ndarray
    quantile: np.ndarray  # of Student's t, for the limits
    p: np.ndarray  # against a level line
    converged: np.ndarray
    weights: np.ndarray  # for each well, the probability that it is no outlier

    @classmethod
    def of(
        cls,
        x: np.ndarray,
        y: np.ndarray,
        ends: np.ndarray,
        floor: float,
        noise: np.ndarray,
        kept: np.ndarray | None = None,
    ) -> Self:
        """Fit many curves. Curve k has the wells from `ends[k]` to `ends[k + 1]`, by rising dose.

        `noise` is what each curve's controls lead one to expect, or NaN. A well that is `kept` is
        never taken for an outlier.
        """
        from drugscreen.doses.fit_kernel import fit_all  # numba is slow to import

        expected = np.nan_to_num(noise, nan=USUAL_NOISE).clip(_LEAST_NOISE)
        x, y, ends = np.array(x, float), np.array(y, float), np.array(ends, np.int64)
        kept = np.zeros(len(x), bool) if kept is None else np.array(kept, bool)
        parameters, matrices, noise, gain, converged, weights = fit_all(
            x, y, ends, floor, expected, NOISE_WEIGHT, kept
        )
        top, left, middle, log_slope = parameters.T
        # The expected noise adds as many degrees of freedom as the curve's shape takes.
        freedom = np.add.reduceat(weights, ends[:-1]).clip(1)
        ratio = np.expm1(2 * gain.clip(0) / np.diff(ends)) * freedom / _SHAPE_PARAMETERS
        return cls(
            floor=floor,
            top=top,
            left=left,
            middle=middle,
            slope=np.exp(log_slope),
            covariance=np.linalg.inv(matrices) * noise[:, None, None] ** 2,
            lowest=x[ends[:-1]],
            highest=x[ends[1:] - 1],
            noise=noise,
            quantile=scipy.special.stdtrit(freedom, (1 + LEVEL) / 2),
            p=scipy.special.fdtrc(_SHAPE_PARAMETERS, freedom, ratio),
            converged=converged > 0,
            weights=weights,
        )

    @property
    def bottom(self) -> np.ndarray:
        """The level that each curve approaches at high doses."""
        return self.floor + (self.top - self.floor) * self.left

    def at(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each curve's value at a dose, and the half-width of its confidence band there."""
        value, gradient = self._with_gradient(x)
        return value, self._half_width(gradient)

    def mean_between(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each curve's mean between two doses, and the half-width of its limits."""
        value, gradient = np.zeros(len(low)), np.zeros(self.covariance.shape[:2])
        for node, weight in zip(*scipy.special.roots_sh_legendre(_SCAN), strict=True):
            node_value, node_gradient = self._with_gradient(low + node * (high - low))
            value, gradient = value + weight * node_value, gradient + weight * node_gradient
        return value, self._half_width(gradient)

    def dose_at(self, level: float) -> np.ndarray:
        """Return the dose at which each curve falls to a level. It is infinite if there is none."""
        with np.errstate(divide="ignore", invalid="ignore"):
            odds = (self.top - level) / (level - self.bottom)
            crossing = self.middle + np.log10(odds) / self.slope
        return np.where(self.bottom >= level, np.inf, np.where(odds > 0, crossing, -np.inf))

    def half_dose(self) -> np.ndarray:
        """Return the dose at which each curve crosses 0.5. It is infinite if there is none."""
        return self.dose_at(HALF)

    def half_dose_error(self) -> np.ndarray:
        """Return the standard error of each log IC50 that is within the doses."""
        _, gradient = self._with_gradient(self.half_dose().clip(self.lowest, self.highest))
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._half_width(gradient) / self.quantile / gradient[:, 2]

    def half_dose_limits(self) -> Limits:
        """Return the doses between which the confidence band includes 0.5.

        A limit beyond the tested doses is infinite.
        """
        crossing = self.half_dose().clip(self.lowest, self.highest)
        return self._band_meets_half(self.lowest, crossing, +1), self._band_meets_half(
            self.highest, crossing, -1
        )

    def middle_limits(self) -> Limits:
        """Return the confidence limits of each curve's log EC50."""
        return self._wald(self.middle, 2)

    def slope_limits(self) -> Limits:
        """Return the confidence limits of each curve's Hill slope."""
        lower, upper = self._wald(np.log(self.slope), 3)
        return np.exp(lower), np.exp(upper)

    def _wald(self, estimate: np.ndarray, parameter: int) -> Limits:
        half_width = self.quantile * np.sqrt(self.covariance[:, parameter, parameter])
        return estimate - half_width, estimate + half_width

    def _band_meets_half(self, start: np.ndarray, crossing: np.ndarray, side: int) -> np.ndarray:
        """Return the first dose, from `start` towards the crossing, at which the band includes 0.5.

        `side` is +1 if the curve starts above 0.5, and −1 if below.
        """

        def is_clear(x: np.ndarray) -> np.ndarray:
            value, half_width = self.at(x)
            return side * (value - HALF) > half_width

        clear, met, has_met = start, crossing, np.zeros(len(start), bool)
        for share in np.linspace(0, 1, _SCAN)[1:]:
            x = start + share * (crossing - start)
            meets = ~has_met & ~is_clear(x)
            has_met |= meets
            clear, met = np.where(has_met, clear, x), np.where(meets, x, met)
        for _ in range(_BISECTIONS):
            x = (clear + met) / 2
            still = is_clear(x)
            clear, met = np.where(still, x, clear), np.where(still, met, x)
        return np.where(is_clear(start), clear, -side * np.inf)

    def _with_gradient(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        exponent = _LN_10 * self.slope * (x - self.middle)
        s = scipy.special.expit(-exponent)
        height, share = self.top - self.floor, self.left + (1 - self.left) * s
        steepness = height * (1 - self.left) * s * (1 - s)
        gradient = [share, height * (1 - s), steepness * _LN_10 * self.slope, -steepness * exponent]
        return self.floor + height * share, np.column_stack(gradient)

    def _half_width(self, gradient: np.ndarray) -> np.ndarray:
        variance = np.einsum("ka,kab,kb->k", gradient, self.covariance, gradient)
        return self.quantile * np.sqrt(variance.clip(0))


def log_logistic(
    x: np.ndarray, top: np.ndarray, bottom: np.ndarray, middle: np.ndarray, slope: np.ndarray
) -> np.ndarray:
    """Return a curve's value at the log₁₀ dose x. `middle` is the log₁₀ of its EC50."""
    return bottom + (top - bottom) * scipy.special.expit(_LN_10 * slope * (middle - x))
