"""Where each well is: its plate, its position, and its independent experiment."""

import re
import string
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from drugscreen.core.headings import DRUG_ID
from drugscreen.core.matrix import Role
from drugscreen.core.names import loose
from drugscreen.core.notes import (
    Code,
    Dropped,
    InputError,
    Level,
    Note,
    SettingError,
    info,
    some,
    warning,
)
from drugscreen.core.statistics import grouped
from drugscreen.core.treatments import Kind
from drugscreen.readers.screens.columns import averages_all
from drugscreen.readers.tables.columns import Claims, is_one_for_each
from drugscreen.readers.tables.long import Column, Rows
from drugscreen.settings import Options

if TYPE_CHECKING:
    import pandas as pd

ROW_LETTERS = (*string.ascii_uppercase, *(f"A{letter}" for letter in "ABCDEF"))
MOST_COLUMNS = 48
_COLUMNS_BY_SIZE = {96: 12, 384: 24, 1536: MOST_COLUMNS}
_WELL = re.compile(r"([a-z]|a[a-f])0*([1-9]\d?)")

_FEWEST_READINGS = 8  # distinct ones in a row, each of which another well has too
_CHANCE_OF_A_TIE = 0.1  # between two replicates, if readings are as coarse as whole percents
_FALSE_ALARMS = 0.01  # in a table that coarse

_WHOLE_SERIES = 6  # doses; plates with fewer, whose doses interleave, share one series


def well_name(row: int, column: int) -> str:
    """Return a name such as `B7`, from a row and a column that both count from 0."""
    return f"{ROW_LETTERS[row]}{column + 1}"


def row_and_column(name: str) -> tuple[int, int] | None:
    """Return the row and column of a well such as `B7`, counted from 0, or None."""
    if not (found := _WELL.fullmatch(loose(name))) or int(found[2]) > MOST_COLUMNS:
        return None
    return ROW_LETTERS.index(found[1].upper()), int(found[2]) - 1


def well_names(rows: Rows, claims: Claims) -> Column:
    """Return each row's well, such as `B7`, or "" if the table does not say.

    A bare number counts along the rows of the smallest plate that has so many wells.
    """
    size = len(rows.numbers)
    by_key = {loose(rows.words[i].heading): rows.words[i] for i in claims.of(Role.REPLICATE)}
    across = by_key.get("column") or by_key.get("col")
    if (i := claims.first(Role.WELL)) is not None:
        cells, codes = rows.words[i].levels, rows.words[i].codes
    elif "row" in by_key and across:
        codes, first = grouped(by_key["row"].codes, across.codes)
        cells = [
            _lettered(*pair) for pair in zip(by_key["row"].at(first), across.at(first), strict=True)
        ]
    else:
        return Column("well", [""], np.zeros(size, np.int32))

    places = list(map(row_and_column, cells))
    if all(cell.isdecimal() and int(cell) for cell in cells):
        highest = max(map(int, cells))
        if width := next((n for most, n in _COLUMNS_BY_SIZE.items() if highest <= most), None):
            places = [divmod(int(cell) - 1, width) for cell in cells]
    return Column.of("well", [well_name(*place) if place else "" for place in places]).take(codes)


def _lettered(row: str, column: str) -> str:
    if row.isdecimal() and 0 < int(row) <= len(ROW_LETTERS):
        row = ROW_LETTERS[int(row) - 1]
    return row + column


def replicate_columns(rows: Rows, claims: Claims) -> list[int]:
    """Return the columns that number a replicate, and not a row or a well."""
    return [i for i in claims.of(Role.REPLICATE) if "rep" in loose(rows.words[i].heading)]


def plate_names(
    rows: Rows, claims: Claims, line: np.ndarray, wells: Column, treated: np.ndarray
) -> Column:
    """Return each well's plate. The wells of one plate and line share their controls.

    Plate 1 at 48 hours is not plate 1 at 72. So conditions and replicates join the plate's name,
    if the controls have them too.
    """
    parts = claims.of(Role.PLATE)

    def levels(i: int, which: np.ndarray) -> set[int]:
        return set(np.unique(rows.words[i].codes[which]).tolist())

    def wells_are_distinct() -> bool:
        keys = [line, wells.codes, *(rows.words[i].codes for i in parts)]
        return "" not in wells.levels and len(grouped(*keys)[1]) == len(line)

    controls = treated if treated.all() else ~treated
    for i in claims.of(Role.CONDITION):
        is_of_the_drug = loose(rows.words[i].heading) in DRUG_ID
        of_treated = levels(i, treated)
        if not is_of_the_drug and len(of_treated) > 1 and of_treated & levels(i, controls):
            parts.append(i)
    for i in replicate_columns(rows, claims):
        of_treated = levels(i, treated)
        if len(of_treated) > 1 and of_treated == levels(i, controls) and not wells_are_distinct():
            parts.append(i)
    return joined(rows, parts, "plate", bare=claims.of(Role.PLATE))


def joined(rows: Rows, columns: list[int], heading: str, bare: list[int]) -> Column:
    """Join several columns into one label. Each cell follows its heading, unless it is `bare`."""
    if not columns:
        return Column(heading, [""], np.zeros(len(rows.numbers), np.int32))
    codes, first = rows.groups(columns)
    parts = [
        [
            cell if i in bare else f"{rows.words[i].heading} {cell}"
            for cell in rows.words[i].at(first)
        ]
        for i in columns
    ]
    labels = [", ".join(filter(None, cells)) for cells in zip(*parts, strict=True)]
    return Column.of(heading, labels).take(codes)


def rows_of_one_well(
    place: np.ndarray, values: np.ndarray, treated: np.ndarray, notes: list[Note]
) -> np.ndarray:
    """Return which rows to keep, if a well has a row for each thing put in it, as in GDSC's."""
    well, _ = grouped(place, np.unique(values, return_inverse=True)[1])
    drugs = np.bincount(well, treated)[well]
    solvent, combined = ~treated & (drugs > 0), treated & (drugs > 1)
    if solvent.any():
        notes.append(Dropped(f"{solvent.sum():,} rows of controls are of wells that have a drug."))
    if combined.any():
        text = (
            f"{combined.sum():,} rows share their well with another drug, and are left out. Give "
            "such a well one row, with the columns `drug2` and `dose2`."
        )
        notes.append(Dropped(text, level=Level.WARNING))
    return ~(solvent | combined)


def refuse_repeated_wells(rows: Rows, place: np.ndarray) -> None:
    """Refuse rows that have the same plate and well, as their plates would share controls."""
    group, first = grouped(place)
    if (again := np.flatnonzero(first[group] != np.arange(len(place)))).size:
        raise InputError(
            f"{rows.place(again[0])} has the plate and well of an earlier row, as do "
            f"{len(again):,} rows in all. If they are other plates, give each plate a name of its "
            "own. If a well was read twice, keep one reading."
        )


def without_pasted_rows(
    rows: Rows, claims: Claims, wells: Column, options: Options, notes: list[Note]
) -> np.ndarray:
    """Return which rows to keep: a row that repeats an earlier well in every cell counts once.

    Copies under other labels, or under none, cannot be known for sure, and are asked about.
    """
    value = np.unique(rows.values[claims.of(Role.RESPONSE)[0]], return_inverse=True)[1]
    columns = claims.of(Role.DRUG, Role.DOSE, Role.CELL_LINE)
    subject = grouped(*(rows.words[i].codes for i in columns))[0]
    keep = np.ones(len(value), bool)
    if not _is_repeated(subject, value).any():
        return keep

    labels = grouped(*(column.codes for column in rows.words.values()))[0]
    has_replicates = bool(replicate_columns(rows, claims) or claims.of(Role.EXPERIMENT))
    is_certain = (wells.is_filled | has_replicates) & _beyond_chance(labels, value)
    is_certain |= wells.is_filled & bool(claims.of(Role.PLATE))
    same, first = grouped(labels, value)
    keep = ~is_certain | (first[same] == np.arange(len(value)))
    if not keep.all():
        text = (
            f"{(~keep).sum():,} rows repeat an earlier row in every cell, as if pasted twice, and "
            f"count once. The first is {rows.place(keep.argmin())}."
        )
        notes.append(Dropped(text, level=Level.WARNING))

    copies = np.flatnonzero(keep)[_beyond_chance(subject[keep], value[keep])]
    if copies.size and not averages_all(options):
        text = (
            f"{len(copies):,} wells have exactly the reading of another at their dose, as if rows "
            f"were pasted twice or a file was copied; see {rows.place(copies[-1])}."
        )
        if _has_noise(rows, claims, subject, value):
            raise SettingError(
                text,
                edit="Delete any copies, which would make the limits too narrow.",
                average_over="If they are true replicates, set `average_over` to all.",
            )
        text += " No replicates differ, as in computed data, so they count as replicates."
        notes.append(warning(Code.IMPLAUSIBLE, text))
    return keep


def _has_noise(rows: Rows, claims: Claims, subject: np.ndarray, value: np.ndarray) -> bool:
    """Return whether any replicates differ within one plate and experiment."""
    occasions = claims.of(Role.PLATE, Role.EXPERIMENT, Role.DATE)
    replicates, first = grouped(subject, *(rows.words[i].codes for i in occasions))
    return bool((value != value[first][replicates]).any())


def _is_repeated(group: np.ndarray, value: np.ndarray) -> np.ndarray:
    reading = grouped(group, value)[0]
    return np.bincount(reading)[reading] > 1


def _beyond_chance(group: np.ndarray, value: np.ndarray) -> np.ndarray:
    """Return the rows whose value recurs in their group, in a run too long for chance.

    Among many wells of one kind, such as a large plate's controls, a tie shows nothing.
    """
    if not (is_repeated := _is_repeated(group, value)).any():
        return is_repeated
    run, rows = np.cumsum(~is_repeated), np.flatnonzero(is_repeated)
    distinct = rows[grouped(run[rows], value[rows])[1]]
    others = np.bincount(group)[group[distinct]] - 1
    log_chance = np.log1p(-((1 - _CHANCE_OF_A_TIE) ** others))
    is_long = np.bincount(run[distinct], minlength=run[-1] + 1) >= _FEWEST_READINGS
    of_runs = np.bincount(run[distinct], log_chance, minlength=run[-1] + 1)
    return is_repeated & (is_long & (of_runs < np.log(_FALSE_ALARMS / len(value))))[run]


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
