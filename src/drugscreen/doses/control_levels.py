"""The level of each plate's controls, without their outliers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from drugscreen.core.controls import Kind
from drugscreen.core.grouping import grouped

FEWEST_CONTROLS = 3  # of one kind, for a spread or an outlier
_SD_PER_MAD = 1.4826
# An outlier is this many robust standard deviations from the median, and also this share of the
# plate's range: among a few wells, the first alone often holds by chance.
_OUTLIER_SDS, _OUTLIER_SHARE = 3.5, 0.2


@dataclass(frozen=True)
class Controls:
    """The controls' levels by group. A group shares its controls: a plate's line, or one curve."""

    group: np.ndarray  # of each well
    first: np.ndarray  # a well of each group
    live: pd.DataFrame  # by group: the `wells`, `mean`, `sd` and `kind` of its live controls
    dead: pd.DataFrame  # and of its blank or positive ones
    is_live: np.ndarray  # the wells that count in `live`
    is_outlier: np.ndarray


def control_levels(table: pd.DataFrame) -> Controls:
    """Find the live and dead controls of each group of wells, and their levels.

    Vehicle is preferred to untreated wells, and blanks to positive controls.
    """
    plate, line = table.plate.cat.codes.to_numpy(), lines_on_plates(table)
    drug, of_line = table.drug.cat.codes.to_numpy(), grouped(plate, line)[0]
    curve = grouped(of_line, drug)[0]
    is_own = ((table.type == Kind.VEHICLE) & (table.drug != "") & table.value.notna()).to_numpy()
    has_own = np.bincount(curve, is_own)[curve] > 0
    group, first = grouped(of_line, np.where(has_own, drug + 1, 0))

    live_kinds, dead_kinds = (Kind.VEHICLE, Kind.UNTREATED), (Kind.BLANK, Kind.POSITIVE)
    live = _preferred(table, of_line, live_kinds)
    dead = _preferred(table, plate, dead_kinds)
    top, bottom = _medians(table.value, live, group), _medians(table.value, dead, plate)
    top = top.fillna(_medians(table.value, live, plate))
    span = (top - bottom.fillna(0)).abs()
    is_outlier = _outliers(table.value, live, group, span)
    is_outlier |= _outliers(table.value, dead, of_line, span)
    return Controls(
        group=group,
        first=first,
        live=_levels(table, live & ~is_outlier, first, [group, of_line]),
        dead=_levels(table, dead & ~is_outlier, first, [of_line, plate]),  # no cells, so any line's
        is_live=live & ~is_outlier,
        is_outlier=is_outlier,
    )


def lines_on_plates(table: pd.DataFrame) -> np.ndarray:
    """Return each well's line as a code. A control with no line gets its plate's only line."""
    codes = table.cell_line.cat.codes
    by_plate = codes.where(table.cell_line != "").groupby(table.plate, observed=True)
    lowest, highest = by_plate.transform("min"), by_plate.transform("max")
    return np.where(lowest == highest, lowest, codes).astype(int)


def _preferred(table: pd.DataFrame, group: np.ndarray, kinds: tuple[Kind, Kind]) -> np.ndarray:
    best, second = (((table.type == kind) & table.value.notna()).to_numpy() for kind in kinds)
    return best | (second & (np.bincount(group, best)[group] == 0))


def _medians(values: pd.Series, which: np.ndarray, group: np.ndarray) -> pd.Series:
    return values.where(which).groupby(group).transform("median")


def _outliers(
    values: pd.Series, which: np.ndarray, group: np.ndarray, span: pd.Series
) -> np.ndarray:
    distance = (values - _medians(values, which, group)).abs()
    spread = _SD_PER_MAD * _medians(distance, which, group)
    is_far = (distance > _OUTLIER_SDS * spread) & (distance > _OUTLIER_SHARE * span)
    return which & is_far.to_numpy() & (np.bincount(group, which)[group] >= FEWEST_CONTROLS)


def _levels(
    table: pd.DataFrame, which: np.ndarray, first: np.ndarray, groupings: list[np.ndarray]
) -> pd.DataFrame:
    """Summarise these wells for each group, by the narrowest of the groupings that has any."""
    wells = table.loc[which, ["value", "type"]].astype({"type": object})
    narrow, wide = (
        wells.groupby(grouping[which])
        .agg(
            wells=("value", "size"),
            mean=("value", "mean"),
            sd=("value", "std"),
            kind=("type", "first"),
        )
        .reindex(grouping[first])
        .reset_index(drop=True)
        for grouping in groupings
    )
    has_narrow = narrow.wells.notna()
    levels = pd.concat([narrow[has_narrow], wide[~has_narrow]]).sort_index()
    levels["wells"] = levels.wells.fillna(0).astype(int)
    levels["sd"] = levels.sd.where(levels.wells >= FEWEST_CONTROLS)
    return levels
