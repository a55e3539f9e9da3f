"""Where a predicted response stands among those of the screened lines."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drugscreen.core.measure import Measure
from drugscreen.core.measure_names import End
from drugscreen.learn.metrics import count_below

_ERRORS = (np.arange(50) + 0.5) / 50  # the quantiles that stand for the held-out errors


@dataclass(frozen=True)
class Screened:
    """One drug on the screened lines. `sign` is 1 if high is sensitive, and −1 if low is."""

    observed: np.ndarray  # NaN where it was not measured
    predicted: np.ndarray  # by the fold that held the line out
    half_widths: np.ndarray  # NaN, if the method has no intervals
    sign: int

    @property
    def spread(self) -> float:
        """The standard deviation of the measured responses."""
        return float(np.nanstd(self.observed))

    def score(self, response: np.ndarray) -> np.ndarray:
        """Return by how many standard deviations a response is more sensitive than the mean."""
        return self.sign * (response - np.nanmean(self.observed)) / self.spread

    def effect(self, response: np.ndarray) -> np.ndarray:
        """Return how much more sensitive a response is than the median line's, in its own units."""
        return self.sign * (response - np.nanmedian(self.observed))

    def percentile(self, response: np.ndarray) -> np.ndarray:
        """Return the percentage of the screened lines that are less sensitive than a response."""
        return percentile_among(self.sign * self.observed, self.sign * response)

    def expected_percentile(
        self, predicted: np.ndarray, half_widths: np.ndarray, widened: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the mean percentile of held-out lines with such a prediction, and its two limits.

        The percentile of the prediction itself would mislead: where most lines resist a drug, even
        the mean response is more sensitive than most. The limits are those of the prediction
        interval, with any `widened` half-widths, and are drawn towards 50 as the mean is.
        """
        expected = self._shrunk(self._over_errors(predicted, half_widths))
        reach = self.sign * (half_widths if widened is None else widened)
        lower, upper = self.percentile(predicted - reach), self.percentile(predicted + reach)
        return (
            expected,
            np.min([lower, self._shrunk(lower), expected], axis=0),
            np.max([upper, self._shrunk(upper), expected], axis=0),
        )

    def _shrunk(self, percentiles: np.ndarray) -> np.ndarray:
        return 50 + self._slope * (percentiles - 50)

    @cached_property
    def _slope(self) -> float:
        """The slope of the held-out lines' measured percentiles on their predicted ones."""
        measured = ~np.isnan(self.observed)
        predicted = self._over_errors(self.predicted[measured], self.half_widths[measured])
        deviations = predicted - predicted.mean()
        product = deviations @ self.percentile(self.observed[measured])
        return float(np.clip(product / (deviations @ deviations or 1), 0, 1))

    def _over_errors(self, predicted: np.ndarray, half_widths: np.ndarray) -> np.ndarray:
        """Return a prediction's mean percentile, if it errs as those of held-out lines did."""
        errors = (self.observed - self.predicted) / _as_unit(self.half_widths)
        typical = np.nanquantile(errors, _ERRORS)
        possible = predicted[:, None] + _as_unit(half_widths)[:, None] * typical
        return self.percentile(possible).mean(axis=1)


def sign_of(measure: Measure) -> int:
    """Return the 1 or −1 by which a response is multiplied, so that higher is more sensitive."""
    return 1 if measure.sensitive == End.HIGH else -1


def percentile_among(known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return each value's percentile among those `known`. A tie counts as half, and NaN stays."""
    known = known[~np.isnan(known)]
    return np.where(np.isnan(values), np.nan, 100 * count_below(known, values) / len(known))


def _as_unit(half_widths: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(half_widths) & (half_widths > 0), half_widths, 1)
