"""Responses that are known only as a bound, as an IC50 past the top dose is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from drugscreen.core.measure import Measure, is_unnamed, parse_name
from drugscreen.core.notes import Code, Note

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_TIED = 3  # lines at a drug's highest or lowest value, for that to be a bound
_FEWEST_IF_MARKED = 2  # the same, if the file itself has values such as `>8`


@dataclass(frozen=True)
class Bounds:
    """The values at which a drug's responses are cut off. An end that is not cut off has None."""

    low: float | None = None
    high: float | None = None

    def censors(self, y: np.ndarray) -> np.ndarray:
        """Return whether each response is at a bound."""
        ends = np.array([end for end in (self.low, self.high) if end is not None])
        return np.isclose(y[:, None], ends, rtol=1e-6, atol=0).any(axis=1)


def fewest_tied(measure: Measure, notes: Sequence[Note]) -> int | None:
    """Return how many lines must share an extreme value for it to be a bound, or None if none can.

    Only a concentration can be censored, or a measure that has no name or has marked values.
    """
    if any(note.code is Code.CENSORED for note in notes):
        return _FEWEST_IF_MARKED
    name = parse_name(measure.label)
    is_nameless = is_unnamed(measure.label.removeprefix("ln "))
    return _FEWEST_TIED if is_nameless or (name and name.quantity.is_concentration) else None


def bounds_in(y: np.ndarray, fewest: int | None) -> Bounds:
    """Return one drug's bounds: each extreme value that is far commoner than any other."""
    values, counts = np.unique(y[~np.isnan(y)].astype(np.float32), return_counts=True)
    if fewest is None or len(values) <= 2:  # two values are classes
        return Bounds()
    fewest = max(fewest, 2 * counts[1:-1].max())
    low = float(np.nanmin(y)) if counts[0] >= fewest else None
    return Bounds(low, float(np.nanmax(y)) if counts[-1] >= fewest else None)


def find_bounds(
    responses: Mapping[str, np.ndarray], measure: Measure, notes: Sequence[Note]
) -> dict[str, Bounds]:
    """Return the bounds of those drugs that are censored."""
    found = {drug: bounds_in(y, fewest_tied(measure, notes)) for drug, y in responses.items()}
    return {drug: bounds for drug, bounds in found.items() if bounds != Bounds()}


def limits_as_bounds(predictions: "pd.DataFrame", bounds: Mapping[str, Bounds]) -> "pd.DataFrame":
    """Write each `lower` and `upper` that is past its drug's bound as that bound.

    The columns `lower_bound` and `upper_bound` then have `<` or `>`.
    """
    low, high = (
        predictions.drug.map({drug: getattr(ends, end) for drug, ends in bounds.items()}).astype(
            float
        )
        for end in ("low", "high")
    )
    columns = {}
    for limit in ("lower", "upper"):
        values = predictions[limit].to_numpy(float)
        past = [values < low.to_numpy(), values > high.to_numpy()]
        columns[limit] = np.select(past, [low, high], values)
        columns[f"{limit}_bound"] = np.select(past, ["<", ">"], "")
    return predictions.assign(**columns)
