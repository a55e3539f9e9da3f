"""Each plate's quality: plates.tsv."""

from enum import StrEnum, auto

import numpy as np
import pandas as pd

from drugscreen.core.controls import Kind
from drugscreen.core.errors import some
from drugscreen.core.grouping import lists_by
from drugscreen.core.notes import Code, Dropped, Level, Note, info
from drugscreen.doses.control_levels import FEWEST_CONTROLS, Controls, lines_on_plates

# Two clusters lie this share of the upper reading apart, and each has this share of the wells.
_GAP, _SMALLEST_CLUSTER = 1 / 3, 0.2
IF_SPLIT = (
    "The lower wells may be medium or PBS without cells: call those `blank`. Or two plates may "
    "have one name."
)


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
