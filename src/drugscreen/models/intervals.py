"""Prediction intervals whose width follows the predicted level and a sample's class."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from drugscreen.core.statistics import conformal_half_width

_KNOTS = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])  # in standard deviations of the prediction
# Each estimate is shrunk to no effect as if this many more samples had shown none.
_PRIOR_KNOT, _PRIOR_CLASS, _PRIOR_SLOPE = 100, 8, 300
_MOST_RESPONSES = 4  # of one sample that count as evidence on its class: they are correlated
_LARGEST_SHIFT = 2  # of the logarithm of a width
_ROUNDS = 3  # of fitting the curve and the classes' shifts in turn
# Few training lines show how a model errs beyond this many standard deviations of its predictions.
_USUAL_REACH = 2.5
_STEEPEST_WIDENING = 1.5  # of a half-width, for each unit by which a prediction goes further


@dataclass(frozen=True)
class Widths:
    """Half-widths of intervals: size × exp(a curve in the prediction + the class's shift)."""

    curve: list[float]
    shifts: dict[str, float]
    center: float = 0.0
    scale: float = 1.0
    size: float = 1.0

    def __call__(self, predicted: np.ndarray, classes: Sequence[str] | np.ndarray) -> np.ndarray:
        curve = np.interp((predicted - self.center) / self.scale, _KNOTS, self.curve)
        shifts = [self.shifts.get(name, 0.0) for name in np.asarray(classes).tolist()]
        return self.size * np.exp(curve + shifts)

    def widened(self, predicted: np.ndarray, half_widths: np.ndarray) -> np.ndarray:
        """Return these half-widths, grown in proportion to each prediction that is extreme.

        A weak model's predictions vary so little that any may look extreme, so growth is limited.
        """
        reach = _USUAL_REACH * self.scale
        beyond = np.maximum(np.abs(predicted - self.center) - reach, 0)
        return half_widths + beyond * np.minimum(half_widths / reach, _STEEPEST_WIDENING)

    @classmethod
    def constant(cls, predicted: np.ndarray, half_width: float) -> Self:
        """Return one half-width for all samples, for a model with these held-out predictions."""
        center, scale = float(predicted.mean()), float(predicted.std()) or 1.0
        return cls([0.0] * len(_KNOTS), {}, center, scale, half_width)

    @classmethod
    def pooled(
        cls, predicted: np.ndarray, residuals: np.ndarray, classes: np.ndarray, level: float
    ) -> Self:
        """Learn the shape that many responses share, from held-out samples × responses."""
        row, column = np.nonzero(~np.isnan(residuals))
        levels, sizes = predicted[row, column], np.log(np.abs(residuals[row, column]) + 1e-300)
        for of_response in (np.flatnonzero(column == k) for k in np.unique(column)):
            unscaled = levels[of_response]
            levels[of_response] = (unscaled - unscaled.mean()) / (unscaled.std() or 1)
            sizes[of_response] -= np.quantile(sizes[of_response], level)
        knot = np.abs(levels[:, None] - _KNOTS).argmin(axis=1)
        names, member = np.unique(classes, return_inverse=True)
        samples = np.bincount(member[np.unique(row)], minlength=len(names))
        samples[names == ""] = 0  # samples with no class get no shift
        counts = np.bincount(knot, minlength=len(_KNOTS))
        worth = min(len(row) / len(set(row)), _MOST_RESPONSES) / _MOST_RESPONSES
        knot_trust = counts / (counts + _PRIOR_KNOT)
        class_trust = samples / (samples + _PRIOR_CLASS / worth)

        def quantiles(values: np.ndarray, cell: np.ndarray, n: int) -> np.ndarray:
            by_cell = [
                np.quantile(v, level) if (v := values[cell == k]).size else 0 for k in range(n)
            ]
            return np.clip(by_cell - np.quantile(values, level), -_LARGEST_SHIFT, _LARGEST_SHIFT)

        shifts = np.zeros(len(names))
        for _ in range(_ROUNDS):
            curve = knot_trust * quantiles(sizes - shifts[member[row]], knot, len(_KNOTS))
            left = sizes - np.interp(levels, _KNOTS, curve)
            shifts = class_trust * quantiles(left, member[row], len(names))
        return cls(curve.tolist(), dict(zip(names.tolist(), shifts.tolist(), strict=True)))

    def sized(
        self, predicted: np.ndarray, residuals: np.ndarray, classes: np.ndarray, level: float
    ) -> "Widths":
        """Return this shape tilted to one response's held-out residuals, and sized on them."""
        center, scale = float(predicted.mean()), float(predicted.std()) or 1.0
        placed = Widths(self.curve, self.shifts, center, scale)
        scaled = np.abs(residuals) / placed(predicted, classes)
        levels = np.clip((predicted - center) / scale, _KNOTS[0], _KNOTS[-1])
        slope = (scaled / (scaled.mean() or 1) - 1) @ levels / (len(levels) + _PRIOR_SLOPE)
        tilted = replace(placed, curve=(self.curve + slope * _KNOTS).tolist())
        size = conformal_half_width(residuals / tilted(predicted, classes), level)
        return replace(tilted, size=size)
