"""Where a prediction stands among the screened lines, and whether it is worth an experiment."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from drugscreen.core.measure import End, Measure, Scale, parse_name
from drugscreen.core.statistics import count_below

if TYPE_CHECKING:  # the terminal reads the advice, and is spared importing it
    import pandas as pd

_ERRORS = (np.arange(50) + 0.5) / 50  # the quantiles that stand for the held-out errors

# A large screen proves even a weak model. That predicts near the mean for everyone, which would
# come first for a sample that resists most drugs.
LEAST_R = 0.2
LEAST_PERCENTILE = 75
LEAST_FOLD = 2  # by which a concentration must be below the median line's
_LEAST_FRACTION = 0.05  # of a measure that runs from 0 to 1; replicates differ by about this
_MOST_VALUES = (0.01, 0.99)  # quantiles, which leave out the stray ones
_RANGE_OF_FRACTIONS = (-0.25, 1.25)  # which noise takes a little past 0 and 1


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


class Advice(StrEnum):
    """Whether to test a drug on a sample, or else the first reason not to."""

    UNPREDICTABLE = "not predictable"
    NO_CELL_LINE = "not a cell line"
    UNLIKE = "sample unlike the lines"
    ORDINARY = "not unusually sensitive"
    SMALL_EFFECT = "effect too small"
    TEST = "test"


def least_effects(responses: Mapping[str, np.ndarray], measure: Measure) -> dict[str, float]:
    """Return for each drug of a screen the least `Screened.effect` that is worth an experiment.

    A drug that hardly affects any line still has a top quarter of lines. So the yardstick is not
    its own spread, but that of the screen's typical drug. Concentrations differ too much from drug
    to drug for that, and must be halved.
    """
    if is_judged_by_fold(measure):
        share = 1 - 1 / LEAST_FOLD
        return {drug: share * abs(float(np.nanmedian(y))) for drug, y in responses.items()}
    Y = np.array(list(responses.values()))
    least, (low, high) = np.median(np.nanstd(Y, axis=1)), np.nanquantile(Y, _MOST_VALUES)
    if _RANGE_OF_FRACTIONS[0] <= low and high <= _RANGE_OF_FRACTIONS[1]:
        least = max(least, _LEAST_FRACTION)  # or a screen of inert drugs would have winners
    return dict.fromkeys(responses, float(least))


def is_judged_by_fold(measure: Measure) -> bool:
    """Return whether a measure is a concentration that is not on a log scale."""
    name = parse_name(measure.label)
    return bool(name and name.quantity.is_concentration and measure.scale is not Scale.LOG)


def advise(ranking: "pd.DataFrame", are_cell_lines: bool) -> np.ndarray:
    """Return the advice for each row of a ranking."""
    reasons = {
        Advice.UNPREDICTABLE: ~ranking.reliable,
        Advice.NO_CELL_LINE: np.full(len(ranking), not are_cell_lines),
        Advice.UNLIKE: ranking.outside_training,
        Advice.ORDINARY: ranking.percentile < LEAST_PERCENTILE,
        Advice.SMALL_EFFECT: ranking.effect < ranking.least_effect,
    }
    return np.select([*reasons.values()], [reason.value for reason in reasons], Advice.TEST.value)
