"""Which plate a well is on, and where."""

import re
import string

import numpy as np

from drugscreen.core.errors import InputError
from drugscreen.core.grouping import grouped
from drugscreen.core.headings import DRUG_ID
from drugscreen.core.names import loose
from drugscreen.core.notes import Dropped, Level, Note
from drugscreen.core.roles import Role
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Column, Rows

ROW_LETTERS = (*string.ascii_uppercase, *(f"A{letter}" for letter in "ABCDEF"))
MOST_COLUMNS = 48
_COLUMNS_BY_SIZE = {96: 12, 384: 24, 1536: MOST_COLUMNS}
_WELL = re.compile(r"([a-z]|a[a-f])0*([1-9]\d?)")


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
