"""Which of a sample's drugs are worth an experiment."""

from collections.abc import Mapping
from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np

from drugscreen.core.measure import Measure, Scale
from drugscreen.core.measure_names import parse_name

if TYPE_CHECKING:  # the terminal reads the advice, and is spared importing it
    import pandas as pd

LEAST_PERCENTILE = 75
LEAST_FOLD = 2  # by which a concentration must be below the median line's
_LEAST_FRACTION = 0.05  # of a measure that runs from 0 to 1; replicates differ by about this
_MOST_VALUES = (0.01, 0.99)  # quantiles, which leave out the stray ones
_RANGE_OF_FRACTIONS = (-0.25, 1.25)  # which noise takes a little past 0 and 1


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
