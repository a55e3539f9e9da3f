"""The roles of a long table's remaining columns, from what they hold."""

from collections.abc import Sequence

import numpy as np

from drugscreen.core.errors import some
from drugscreen.core.grouping import grouped
from drugscreen.core.names import stated
from drugscreen.core.notes import Code, Note, warning
from drugscreen.core.roles import Role
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Column, Rows
from drugscreen.readers.tables.numbers import is_text
from drugscreen.readers.tables.quality_flags import failed_rows, holds_flags

_LEVELS_LOOKED_AT = 100
_FEWEST_ROWS = 3  # for each drug, to tell a measured figure from a setting of the experiment


def without_failed_rows(rows: Rows, claims: Claims, notes: list[Note]) -> Rows:
    """Claim the columns of quality flags, and return the rows that none marks as failed."""
    flags = [i for i in claims.free() if holds_flags(rows.words[i].heading, rows.words[i].levels)]
    columns = [rows.words[i] for i in claims.claim(Role.QUALITY, flags)]
    failed = failed_rows(columns, len(rows.numbers), rows.table.place(), notes)
    return rows.where(~failed)


def claim_descriptions(rows: Rows, claims: Claims, subjects: Sequence[np.ndarray]) -> None:
    """Claim as notes the columns that have one value for each drug, or for each line."""
    for i in claims.free():
        if any(is_one_for_each(rows.words[i], subject) for subject in subjects):
            claims.claim(Role.NOTE, [i])


def claim_figures(rows: Rows, claims: Claims, drug: np.ndarray) -> None:
    """Claim as other figures of a fit the columns whose numbers seldom recur.

    A condition of the experiment would recur from line to line.
    """
    for i in claims.free():
        column = rows.words[i]
        filled = np.array([bool(stated(level)) for level in column.levels])[column.codes]
        if not _holds_numbers(column) or filled.sum() < _FEWEST_ROWS * len(set(drug[filled])):
            continue
        distinct = len(grouped(drug[filled], column.codes[filled])[1])
        if 2 * distinct > filled.sum():
            claims.claim(Role.FIGURE, [i])


def is_one_for_each(column: Column, subject: np.ndarray) -> bool:
    """Return whether the column has a single value for each code in `subject`."""
    return len(grouped(subject, column.codes)[1]) == len(grouped(subject)[1])


def warn_of_unknown(claims: Claims, notes: list[Note]) -> None:
    """Add a warning that names the columns which still have no role."""
    if headings := [claims.header.names[i] for i in claims.free()]:
        text = (
            f"{claims.header.table.file.path.name}: the columns {some(headings, 30)} are not "
            "understood, and not used. If one is a condition of the treatment, name it in "
            "`separate_by`; if none matters, name them in `ignore_columns`."
        )
        notes.append(warning(Code.COLUMNS, text))


def _holds_numbers(column: Column) -> bool:
    """Return whether each cell holds a number, or a list of numbers."""
    levels = column.levels[:_LEVELS_LOOKED_AT]
    return not any(is_text(level) and any(map(str.isalpha, level)) for level in levels)
