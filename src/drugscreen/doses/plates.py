"""Each plate's controls and its quality: plates.tsv."""

from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np
import pandas as pd

from drugscreen.core.notes import Code, Dropped, Level, Note, info, some
from drugscreen.core.statistics import SD_PER_MAD, grouped, lists_by
from drugscreen.core.treatments import Kind
from drugscreen.readers.plates.places import row_and_column

FEWEST_CONTROLS = 3  # of one kind, for a spread or an outlier
# An outlier is this many robust standard deviations from the median, and also this share of the
# plate's range: among a few wells, the first alone often holds by chance.
_OUTLIER_SDS, _OUTLIER_SHARE = 3.5, 0.2
# The edge differs if it does so by this share of the plate's range, and this many standard errors.
_LARGE_EDGE_EFFECT, _EDGE_ERRORS = 0.1, 3
_ROWS_AND_COLUMNS = ((8, 12), (16, 24), (32, 48))  # of the usual plates

# Two clusters lie this share of the upper reading apart, and each has this share of the wells.
_GAP, _SMALLEST_CLUSTER = 1 / 3, 0.2
IF_SPLIT = (
    "The lower wells may be medium or PBS without cells: call those `blank`. Or two plates may "
    "have one name."
)


@dataclass(frozen=True)
class Controls:
    """The controls' levels by group. A group shares its controls: a plate's line, or one curve."""

    group: np.ndarray  # of each well
    first: np.ndarray  # a well of each group
    live: pd.DataFrame  # by group: the `wells`, `mean`, `sd` and `kind` of its live controls
    dead: pd.DataFrame  # and of its blank or positive ones
    is_live: np.ndarray  # the wells that count in `live`
    is_outlier: np.ndarray
    live_level: np.ndarray  # for each well, the mean of the live controls that lie as it does
    is_elsewhere: np.ndarray  # the live controls that lie otherwise than all their treated wells
    edge: pd.DataFrame  # by group: the edge's `effect`, its `error`, and whether it `differs`


def control_levels(table: pd.DataFrame) -> Controls:
    """Find the live and dead controls of each group of wells, and their levels.

    Vehicle is preferred to untreated wells, and blanks to positive controls. Where the edge of a
    plate differs, each well has the live controls of its own part: the edge, or the inside.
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
    at_edge = _at_edge(table)
    is_stray = _outliers(table.value, live, grouped(group, at_edge)[0], span)
    edge = _edge_effects((table.value / span).where(live & ~is_stray), group, at_edge)
    differs = edge.differs.to_numpy()[group]
    part = grouped(group, at_edge & differs)[0]
    is_outlier = _outliers(table.value, live, part, span)
    is_outlier |= _outliers(table.value, dead, of_line, span)

    is_live, treated = live & ~is_outlier, (table.type == Kind.TREATED).to_numpy()
    treated_in_part = pd.Series(np.bincount(part, treated)[part])
    is_of_most = (treated_in_part == treated_in_part.groupby(group).transform("max")).to_numpy()
    levels = _levels(table, is_live & is_of_most, first, [group, of_line])
    of_part = table.value.where(is_live).groupby(part).transform("mean")
    return Controls(
        group=group,
        first=first,
        live=levels,
        dead=_levels(table, dead & ~is_outlier, first, [of_line, plate]),  # no cells, so any line's
        is_live=is_live & is_of_most,
        is_outlier=is_outlier,
        live_level=np.where(differs, of_part, levels["mean"].to_numpy(float)[group]),
        is_elsewhere=is_live & ~is_of_most & (treated_in_part == 0).to_numpy(),
        edge=edge,
    )


def well_places(wells: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return each well's row and column, counted from 0, or −1 if they are not known."""
    places = np.array([row_and_column(name) or (-1, -1) for name in wells.cat.categories])
    row, column = places.astype(np.int8)[wells.cat.codes].T
    return row, column


def _at_edge(table: pd.DataFrame) -> np.ndarray:
    """Return whether each well is in the outermost ring of its plate that holds any cells."""
    row, column = well_places(table.well)
    by_plate = table.plate.cat.codes.to_numpy()
    last_row, last_column = (pd.Series(x).groupby(by_plate).transform("max") for x in (row, column))
    fits = [(last_row < rows) & (last_column < columns) for rows, columns in _ROWS_AND_COLUMNS]
    rows, columns = np.array(_ROWS_AND_COLUMNS)[np.argmax(fits, axis=0)].T
    ring = pd.Series(np.min([row, column, rows - 1 - row, columns - 1 - column], axis=0))
    has_cells = (table.type != Kind.BLANK).to_numpy()
    return (ring == ring.where(has_cells).groupby(by_plate).transform("min")).to_numpy()


def _edge_effects(live: pd.Series, group: np.ndarray, at_edge: np.ndarray) -> pd.DataFrame:
    """Return by how much each group's `live` controls read higher at the edge than within.

    Treated wells cannot tell, as their doses mostly follow their places.
    """
    edge, inner = (
        live.where(which).groupby(group).agg(["count", "mean", "var"])
        for which in (at_edge, ~at_edge)
    )
    enough = (edge["count"] >= FEWEST_CONTROLS) & (inner["count"] >= FEWEST_CONTROLS)
    squares = (edge["count"] - 1) * edge["var"] + (inner["count"] - 1) * inner["var"]
    variance = squares / (edge["count"] + inner["count"] - 2)
    error = np.sqrt(variance * (1 / edge["count"] + 1 / inner["count"])).where(enough)
    effect = (edge["mean"] - inner["mean"]).where(enough)
    differs = effect.abs() > np.maximum(_LARGE_EDGE_EFFECT, _EDGE_ERRORS * error)
    return pd.DataFrame({"effect": effect, "error": error, "differs": differs})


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
    spread = SD_PER_MAD * _medians(distance, which, group)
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


class Status(StrEnum):
    """Whether a well, or a plate, is used."""

    USED = auto()
    OUTLIER = auto()
    NO_VALUE = "no value"
    FAILED = "failed plate"
    NO_CONTROLS = "no controls"
    NO_RANGE = "no live signal"
    SPLIT = "split controls"
    ELSEWHERE = "other part of the plate"


def plate_table(
    table: pd.DataFrame, controls: Controls, min_z_prime: float | None, needs_controls: bool
) -> pd.DataFrame:
    """Return plates.tsv, with a row for each group of `controls`. `table` has each `viability`."""
    live, dead, group = controls.live, controls.dead, controls.group
    span = (live["mean"] - dead["mean"].fillna(0)).abs()
    z_prime = 1 - 3 * (live.sd + dead.sd) / span
    is_treated = (table.type == Kind.TREATED).to_numpy()
    has_own_controls = np.bincount(group, controls.is_live & (table.drug != "")) > 0
    plates = pd.DataFrame(
        {
            "plate": table.plate.array[controls.first],
            "cell_line": table.cell_line.cat.categories[lines_on_plates(table)[controls.first]],
            "drug": np.where(has_own_controls, table.drug.array[controls.first], ""),
            "treated_wells": np.bincount(group, is_treated).astype(int),
            "z_prime": z_prime,
            "live_control": live.kind.fillna(""),
            "live_wells": live.wells,
            "live_mean": live["mean"],
            "live_sd": live.sd,
            "live_cv": live.sd / live["mean"].abs(),
            "dead_control": dead.kind.fillna(""),
            "dead_wells": dead.wells,
            "dead_mean": dead["mean"],
            "dead_sd": dead.sd,
            "outlying_controls": np.bincount(group, controls.is_outlier).astype(int),
            "edge_effect": controls.edge.effect,
            "edge_effect_se": controls.edge.error,
        }
    )

    status = pd.Series(Status.USED.value, plates.index)
    if needs_controls:
        has_viability = np.bincount(group, is_treated & table.viability.notna()) > 0
        status[~has_viability] = Status.NO_CONTROLS.value
        status[~has_viability & (live.wells > 0)] = Status.NO_RANGE.value
    if min_z_prime is not None:
        status[z_prime < min_z_prime] = Status.FAILED.value
    if needs_controls:
        status[_split_controls(table, controls)] = Status.SPLIT.value
    return plates.assign(
        status=status, passed=status == Status.USED, edge_differs=controls.edge.differs
    )


def _split_controls(table: pd.DataFrame, controls: Controls) -> list[int]:
    """Return the groups whose live controls fall in two separate clusters."""
    is_live = table.type.isin([Kind.VEHICLE, Kind.UNTREATED]) & (
        controls.is_live | controls.is_outlier
    )
    values = (table.value / controls.live_level)[is_live].to_numpy()
    groups = lists_by(controls.group[is_live].__getitem__, range(len(values)))
    return [group for group, rows in groups.items() if _are_two_clusters(values[rows])]


def _are_two_clusters(values: np.ndarray) -> bool:
    """Return whether the values' widest gap parts them, with several on each side."""
    fewest = max(2, int(np.ceil(_SMALLEST_CLUSTER * len(values))))
    if len(values) < 2 * fewest:
        return False
    values = np.sort(values)
    cut = fewest + int(np.diff(values)[fewest - 1 : len(values) - fewest].argmax())
    low, high = values[:cut], values[cut:]
    gap = high[0] - low[-1]
    return bool(gap > _GAP * np.median(high) > 0 and gap > 2 * max(np.ptp(low), np.ptp(high)))


def plate_labels(plates: pd.DataFrame) -> pd.Series:
    """Return a label such as `P1, MCF7` for each row of plates.tsv."""
    names = zip(plates.plate, plates.cell_line, plates.drug, strict=True)
    labels = [", ".join(dict.fromkeys(filter(None, parts))) for parts in names]
    return pd.Series(labels, plates.index, object)


def notes_on_plates(plates: pd.DataFrame, min_z_prime: float | None) -> list[Note]:
    """Return notes on the plates that were left out, on Z′, and on edge effects."""
    notes: list[Note] = []
    reasons = {
        Status.FAILED: f"have a Z′ under {min_z_prime} (`min_z_prime`)",
        Status.NO_CONTROLS: "have no vehicle or untreated wells for their line",
        Status.NO_RANGE: "have no more signal in their live controls than in their dead ones",
        Status.SPLIT: "have their vehicle wells in two separate clusters",
    }
    for status, reason in reasons.items():
        if len(left_out := plates[plates.status == status]):
            text = (
                f"{len(left_out):,} of {len(plates):,} plates {reason}, and their "
                f"{left_out.treated_wells.sum():,} treated wells are left out: "
                f"{some(plate_labels(left_out))}."
            )
            remedy = f" {IF_SPLIT}" if status is Status.SPLIT else ""
            notes.append(Dropped(text + remedy, level=Level.WARNING))
    if outliers := plates.outlying_controls.sum():
        notes.append(Dropped(f"{outliers:,} outlying control wells are left out."))

    if judged := plates.z_prime.count():
        text = f"The median Z′ of {judged:,} plates is {plates.z_prime.median():.2f}."
        notes.append(info(Code.PLATE_QUALITY, text))
    if unjudged := (plates.passed & plates.z_prime.isna() & (plates.plate != "")).sum():
        text = (
            f"{unjudged:,} plates are used without a Z′, which needs {FEWEST_CONTROLS} live and "
            f"{FEWEST_CONTROLS} blank or positive control wells."
        )
        notes.append(info(Code.PLATE_QUALITY, text))
    if len(uneven := plates[plates.passed & plates.edge_differs]):
        text = (
            f"On {len(uneven):,} plates the live controls at the edge differ from those within, so "
            f"each well is set against those that lie as it does: {some(plate_labels(uneven))}."
        )
        notes.append(info(Code.PLATE_QUALITY, text))
    return notes
