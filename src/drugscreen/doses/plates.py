"""Each plate's quality: plates.tsv."""

from enum import StrEnum, auto

import numpy as np
import pandas as pd

from drugscreen.core.controls import Kind
from drugscreen.core.errors import some
from drugscreen.core.notes import Code, Dropped, Level, Note, info, warning
from drugscreen.doses.control_levels import FEWEST_CONTROLS, Controls, lines_on_plates
from drugscreen.readers.plates.well_places import row_and_column

# An edge effect is named if it is this share of the plate's range, and this many standard errors.
_LARGE_EDGE_EFFECT, _EDGE_ERRORS = 0.1, 3


class Status(StrEnum):
    """Whether a well, or a plate, is used."""

    USED = auto()
    OUTLIER = auto()
    NO_VALUE = "no value"
    FAILED = "failed plate"
    NO_CONTROLS = "no controls"
    NO_RANGE = "no live signal"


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
        }
    )
    plates["edge_effect"], plates["edge_effect_se"] = _edge_effects(table, controls)

    status = pd.Series(Status.USED.value, plates.index)
    if needs_controls:
        has_viability = np.bincount(group, is_treated & table.viability.notna()) > 0
        status[~has_viability] = Status.NO_CONTROLS.value
        status[~has_viability & (live.wells > 0)] = Status.NO_RANGE.value
    if min_z_prime is not None:
        status[z_prime < min_z_prime] = Status.FAILED.value
    return plates.assign(status=status, passed=status == Status.USED)


def well_places(wells: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return each well's row and column, counted from 0, or −1 if they are not known."""
    places = np.array([row_and_column(name) or (-1, -1) for name in wells.cat.categories])
    row, column = places.astype(np.int8)[wells.cat.codes].T
    return row, column


def _edge_effects(table: pd.DataFrame, controls: Controls) -> tuple[pd.Series, pd.Series]:
    """Return the live controls' viability at the edge less that within, and its standard error.

    Treated wells cannot tell, as their doses mostly follow their places.
    """
    at_edge = np.zeros(len(table), bool)
    for place in map(pd.Series, well_places(table.well)):
        by_plate = place.groupby(table.plate.cat.codes.to_numpy())
        at_edge |= (place == by_plate.transform("min")) | (place == by_plate.transform("max"))
    edge, inner = (
        table.viability.where(controls.is_live & which)
        .groupby(controls.group)
        .agg(["count", "mean", "var"])
        for which in (at_edge, ~at_edge)
    )
    enough = (edge["count"] >= FEWEST_CONTROLS) & (inner["count"] >= FEWEST_CONTROLS)
    squares = (edge["count"] - 1) * edge["var"] + (inner["count"] - 1) * inner["var"]
    variance = squares / (edge["count"] + inner["count"] - 2)
    error = np.sqrt(variance * (1 / edge["count"] + 1 / inner["count"]))
    return (edge["mean"] - inner["mean"]).where(enough), error.where(enough)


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
    }
    for status, reason in reasons.items():
        if len(left_out := plates[plates.status == status]):
            text = (
                f"{len(left_out):,} of {len(plates):,} plates {reason}, and their "
                f"{left_out.treated_wells.sum():,} treated wells are left out: "
                f"{some(plate_labels(left_out))}."
            )
            notes.append(Dropped(text, level=Level.WARNING))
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
    limit = np.maximum(_LARGE_EDGE_EFFECT, _EDGE_ERRORS * plates.edge_effect_se)
    if len(uneven := plates[plates.passed & (plates.edge_effect.abs() > limit)]):
        text = (
            f"on {len(uneven):,} plates the live controls at the edge differ from those within by "
            f"over {_LARGE_EDGE_EFFECT:.0%}, which is not corrected: {some(plate_labels(uneven))}."
        )
        notes.append(warning(Code.PLATE_QUALITY, text))
    return notes
