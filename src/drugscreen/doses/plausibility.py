"""Whether normalised wells make sense, and the likely cause if they do not."""

import numpy as np
import pandas as pd

from drugscreen.core.controls import Kind
from drugscreen.core.errors import some
from drugscreen.core.notes import Code, Note, warning
from drugscreen.doses.control_levels import Controls
from drugscreen.doses.plates import Status, plate_labels

_FAR_ABOVE, _MANY_WELLS = 1.5, 0.1  # a viability, and a share of the wells
# Two clusters lie this share of the upper reading apart, and each has this share of the wells.
_GAP, _SMALLEST_CLUSTER = 1 / 3, 0.2


def notes_on_rising_signals(table: pd.DataFrame) -> list[Note]:
    """Return a warning if many treated wells are far more viable than their controls."""
    in_use = (table.type == Kind.TREATED) & (table.status == Status.USED)
    if (share := (table.viability[in_use] > _FAR_ABOVE).mean()) < _MANY_WELLS:
        return []
    text = (
        f"{share:.0%} of the treated wells have a viability over {_FAR_ABOVE}. Check the controls. "
        "The signal must fall as cells die: one that measures death is not read rightly."
    )
    return [warning(Code.CONTROLS, text)]


def notes_on_split_controls(
    table: pd.DataFrame, controls: Controls, plates: pd.DataFrame
) -> list[Note]:
    """Return a warning if a plate's live controls fall in two separate clusters.

    `plates` has a row for each group of `controls`.
    """
    is_live = table.type.isin([Kind.VEHICLE, Kind.UNTREATED]) & (
        controls.is_live | controls.is_outlier
    )
    values = table.value[is_live]
    groups = values.groupby(controls.group[is_live]).indices.items()
    levels = {k: found for k, rows in groups if (found := _two_clusters(values.to_numpy()[rows]))}
    if not levels:
        return []
    low, high = next(iter(levels.values()))
    text = (
        f"the vehicle wells of {len(levels):,} of {len(plates):,} plates fall in two separate "
        f"clusters, such as {low:.3g} and {high:.3g}: {some(plate_labels(plates.loc[[*levels]]))}. "
        "The lower may be medium or PBS without cells: call those `blank`. Or two plates may have "
        "one name. Until then, do not trust their curves."
    )
    return [warning(Code.IMPLAUSIBLE, text)]


def _two_clusters(values: np.ndarray) -> tuple[float, float] | None:
    """Return the medians of the values below and above their widest gap, if that parts them."""
    fewest = max(2, int(np.ceil(_SMALLEST_CLUSTER * len(values))))
    if len(values) < 2 * fewest:
        return None
    values = np.sort(values)
    cut = fewest + int(np.diff(values)[fewest - 1 : len(values) - fewest].argmax())
    low, high = values[:cut], values[cut:]
    gap = high[0] - low[-1]
    is_split = gap > _GAP * np.median(high) > 0 and gap > 2 * max(np.ptp(low), np.ptp(high))
    return (float(np.median(low)), float(np.median(high))) if is_split else None
