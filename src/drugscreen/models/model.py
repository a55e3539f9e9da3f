"""What a method gives back: a model that predicts, with an interval."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from drugscreen.models.intervals import Widths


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
