"""Responses that are known only as a bound, as an IC50 past the top dose is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from drugscreen.core.measure import Measure, is_unnamed
from drugscreen.core.measure_names import parse_name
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


def find_bounds(
    responses: Mapping[str, np.ndarray], measure: Measure, notes: Sequence[Note]
) -> dict[str, Bounds]:
    """Return the bounds of the censored drugs: an extreme value that is commoner than any other.

    Only a concentration can be censored, or a measure that has no name or has marked values.
    """
    is_marked = any(note.code is Code.CENSORED for note in notes)
    name = parse_name(measure.label)
    is_nameless = is_unnamed(measure.label.removeprefix("ln "))
    if not (is_marked or is_nameless or (name and name.quantity.is_concentration)):
        return {}
    found = {}
    for drug, y in responses.items():
        values, counts = np.unique(y[~np.isnan(y)].astype(np.float32), return_counts=True)
        if len(values) > 2:  # or else they are classes
            fewest = max(_FEWEST_IF_MARKED if is_marked else _FEWEST_TIED, 2 * counts[1:-1].max())
            low = float(np.nanmin(y)) if counts[0] >= fewest else None
            high = float(np.nanmax(y)) if counts[-1] >= fewest else None
            if (low, high) != (None, None):
                found[drug] = Bounds(low, high)
    return found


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
