"""What a method gives back: a model that predicts, with intervals that follow its errors."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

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


def conformal_half_width(residuals: np.ndarray, level: float) -> float:
    """Return the ⌈(n + 1)·level⌉-th smallest absolute residual, or the largest if n is small."""
    rank = int(np.ceil((residuals.size + 1) * level - 1e-9))
    return float(np.sort(np.abs(residuals))[min(rank, residuals.size) - 1])


class Model(ABC):
    """A fitted model. Each subclass is a frozen dataclass with at least these fields."""

    genes: np.ndarray  # columns of the cohort's matrix; or names, once it has been stored
    center: np.ndarray  # each gene's mean in training
    scale: np.ndarray  # and its standard deviation
    half_width: float | None  # of the prediction interval
    widths: dict[str, Any] | None  # how it varies: the fields of a `Widths`
    details: dict[str, Any]  # of the tuning, stored as they are

    @abstractmethod
    def predict(self, values: np.ndarray, tissues: Any) -> np.ndarray:
        """Predict samples that have a column for each of `genes`.

        NaN counts as the training mean.
        """

    @abstractmethod
    def gene_weights(self) -> np.ndarray:
        """Return about how far one standard deviation of each gene moves a prediction."""

    @abstractmethod
    def record(self, names: np.ndarray, bases: Path | None) -> dict[str, Any]:
        """Return what is stored of the model. `names` are the cohort's genes.

        `bases` is given if the model is to be kept whole, and not only for a fold's predictions. It
        is the folder, in `shared.bases`, for what the method's models share.
        """

    def within(self, widths: Widths) -> Self:
        """Return the model with these prediction intervals."""
        return replace(self, half_width=widths.size, widths=asdict(widths))  # type: ignore[type-var]

    def half_widths(self, predicted: np.ndarray, tissues: Any) -> np.ndarray:
        """Return the half-width of each prediction's interval, or NaN if the method has none."""
        if self.widths:
            return Widths(**self.widths)(predicted, tissues)
        return np.full(len(predicted), np.nan if self.half_width is None else self.half_width)

    def half_widths_for_new_samples(self, predicted: np.ndarray, tissues: Any) -> np.ndarray:
        """Return the `half_widths`, widened where a prediction is beyond those of most lines."""
        half_widths = self.half_widths(predicted, tissues)
        return Widths(**self.widths).widened(predicted, half_widths) if self.widths else half_widths

    def gene_names(self, names: np.ndarray) -> np.ndarray:
        """Return the names of the model's genes, from those of the cohort."""
        selected = names[self.genes]
        width = np.char.str_len(selected).max(initial=1)
        return selected.astype(f"U{width}")  # no wider than they need


@dataclass(frozen=True)
class Fit(Model):
    """A linear model: intercept + coef·(expression − center) + the tissue's offset, if any."""

    genes: np.ndarray
    coef: np.ndarray
    center: np.ndarray
    scale: np.ndarray
    intercept: float
    offsets: dict[str, float] = field(default_factory=dict)
    half_width: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    widths: dict[str, Any] | None = None
    classes: list[float] | None = None  # if the sum is the log odds of the second of these two

    def predict(self, values: np.ndarray, tissues: Any) -> np.ndarray:
        offsets = [self.offsets.get(tissue, 0.0) for tissue in tissues]
        total = self.intercept + np.nan_to_num(values - self.center) @ self.coef + offsets
        if not self.classes:
            return total
        # tanh(x / 2) is 2·expit(x) − 1, so this is the classes' mean, weighted by probability.
        return np.interp(np.tanh(total / 2), [-1, 1], self.classes)

    def gene_weights(self) -> np.ndarray:
        return np.abs(self.coef * self.scale)

    def record(self, names: np.ndarray, bases: Path | None) -> dict[str, Any]:
        entries = {key: value for key, value in vars(self).items() if key != "details"}
        return entries | self.details | {"genes": self.gene_names(names)}

    @classmethod
    def from_record(cls, record: Any) -> Self:
        """Rebuild a stored linear model."""
        return cls(**{f.name: record[f.name] for f in fields(cls) if f.name in record})
