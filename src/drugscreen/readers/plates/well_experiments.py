"""Which independent experiment each treated well belongs to."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from drugscreen.core.controls import Kind
from drugscreen.core.errors import InputError, some
from drugscreen.core.grouping import grouped
from drugscreen.core.names import loose
from drugscreen.core.notes import Code, Note, info
from drugscreen.core.roles import Role
from drugscreen.readers.plates.well_places import joined, replicate_columns
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Column, Rows
from drugscreen.readers.tables.spare_columns import is_one_for_each

if TYPE_CHECKING:
    import pandas as pd

_WHOLE_SERIES = 6  # doses; plates with fewer, whose doses interleave, share one series


def plates_by_experiment(
    rows: Rows, plates: Column, stated: Column, line: np.ndarray, treated: np.ndarray
) -> Column:
    """Add the experiment to the plates' names, if a name recurs in several experiments.

    Plate 1 on Monday is not plate 1 on Friday, and must not share its controls.
    """
    if not _differs_within(stated, grouped(plates.codes, line)[0], treated):
        return plates
    if treated.all():
        return plates
    is_stray = ~treated & ~stated.is_filled
    if not np.isin(stated.codes[~treated], stated.codes[treated]).any():
        is_stray = ~treated
    if is_stray.any():
        raise InputError(
            f"{rows.place(is_stray.argmax())} is a control without the {stated.heading!r} of any "
            f"treated well, as are {is_stray.sum():,} rows in all. Each experiment needs its own "
            "controls, so fill in that column for them."
        )
    codes, first = grouped(plates.codes, stated.codes)
    names = [
        ", ".join(filter(None, (plate, f"{stated.heading} {experiment}")))
        for plate, experiment in zip(plates.at(first), stated.at(first), strict=True)
    ]
    return Column.of(plates.heading, names).take(codes)


def well_experiments(
    table: "pd.DataFrame", rows: Rows, claims: Claims, stated: Column | None, notes: list[Note]
) -> "pd.Categorical":
    """Return each treated well's experiment, or "" if nothing tells of one.

    A `stated` experiment or date decides. Without one, each plate or replicate that repeats a
    curve's doses is an experiment. `table` is that of `Wells`.
    """
    import pandas as pd

    treated = (table.type == Kind.TREATED).to_numpy()
    curve = grouped(table.drug.cat.codes.to_numpy(), table.cell_line.cat.codes.to_numpy())[0]
    if stated:
        found, headings = stated, [stated.heading]
    else:
        parts, headings = _plates_or_replicates(table, rows, claims, curve, treated)
        found = _with_whole_series(parts, curve, table.dose.to_numpy(), treated)

    if _differs_within(found, curve, treated):
        text = f"Wells of a curve that differ in {some(headings)} are independent experiments."
        if not stated:
            text = (
                f"Wells of a curve that differ in {some(headings)} are fitted apart, and their "
                "differences widen its limits. They may be of one day, so they give a shift no p. "
                "If they are independent, add a column `experiment` or `date`."
            )
        notes.append(info(Code.EXPERIMENTS, text))
    labels = Column.of("experiment", [*found.levels, ""])
    codes = labels.codes[np.where(treated, found.codes, -1)]
    return pd.Categorical.from_codes(codes, labels.levels)


def _differs_within(column: Column, group: np.ndarray, treated: np.ndarray) -> bool:
    """Return whether the treated wells of any one group, such as a curve, differ in this column."""
    return not is_one_for_each(column.take(treated), group[treated])


def _plates_or_replicates(
    table: "pd.DataFrame", rows: Rows, claims: Claims, curve: np.ndarray, treated: np.ndarray
) -> tuple[Column, list[str]]:
    """Return the coarsest repeats that the wells have, and the headings that give them."""
    plates = claims.of(Role.PLATE)
    replicates = [
        i for i in replicate_columns(rows, claims) if "tech" not in loose(rows.words[i].heading)
    ]
    by_plate = joined(rows, plates, "experiment", bare=plates)
    has_places = bool((table.well != "").all())
    places = [by_plate.codes, table.cell_line.cat.codes.to_numpy(), table.well.cat.codes.to_numpy()]
    # A well that is filled twice shows that a plate's name stands for several plates.
    share_a_plate = len(grouped(*places)[1]) == len(table) if has_places else bool(plates)
    if not replicates or share_a_plate:
        chosen = plates
    elif plates and _differs_within(by_plate, curve, treated):
        chosen = replicates + plates
    else:
        chosen = replicates
    return joined(rows, chosen, "experiment", bare=chosen), [rows.words[i].heading for i in chosen]


@dataclass
class _Series:
    """The doses of one experiment, and the plates that hold them."""

    doses: set[float]
    parts: list[int] = field(default_factory=list)

    def is_continued_by(self, doses: set[float]) -> bool:
        """Return whether these doses go on with the series, rather than repeat it."""
        fewest = min(len(doses), len(self.doses))
        if 2 * len(doses & self.doses) >= fewest:
            return False
        low, high = max(min(doses), min(self.doses)), min(max(doses), max(self.doses))
        overlapping = min(sum(low <= d <= high for d in one) for one in (doses, self.doses))
        return fewest < _WHOLE_SERIES or 2 * overlapping < fewest


def _with_whole_series(
    parts: Column, curve: np.ndarray, dose: np.ndarray, treated: np.ndarray
) -> Column:
    """Join the plates of a curve that hold different doses of one series, in the file's order."""
    import pandas as pd

    if not _differs_within(parts, curve, treated):
        return parts
    wells = pd.DataFrame({"curve": curve, "part": parts.codes, "dose": dose})[treated]
    tested = wells.drop_duplicates()
    parts_at_dose = tested.groupby(["curve", "dose"]).part.transform("size")
    is_missed = parts_at_dose < tested.groupby("curve").part.transform("nunique")
    uneven = wells[wells.curve.isin(tested.curve[is_missed])]

    levels, codes = list(parts.levels), parts.codes.astype(int)
    for _, curve_wells in uneven.groupby("curve"):
        for series in _series_of(curve_wells.part.tolist(), curve_wells.dose.tolist()):
            if len(series.parts) > 1:
                codes[curve_wells.index[curve_wells.part.isin(series.parts)]] = len(levels)
                levels.append(" + ".join(parts.levels[part] for part in series.parts))
    return Column.of(parts.heading, levels).take(codes)


def _series_of(parts: list[int], doses: list[float]) -> list[_Series]:
    """Put each plate of one curve in the first series that it continues, or in a new one."""
    by_part: dict[int, set[float]] = {}
    for part, dose in zip(parts, doses, strict=True):
        by_part.setdefault(part, set()).add(dose)
    found: list[_Series] = []
    for part, part_doses in by_part.items():
        series = next((one for one in found if one.is_continued_by(part_doses)), None)
        if series is None:
            found.append(series := _Series(set()))
        series.doses |= part_doses
        series.parts.append(part)
    return found
