"""The labels and numbers below the header of a matrix."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from drugscreen.core.errors import InputError, SettingError
from drugscreen.core.headings import NAMING
from drugscreen.core.matrix import Labels, Matrix
from drugscreen.core.names import loose, text
from drugscreen.core.notes import Dropped, Level
from drugscreen.core.roles import Role
from drugscreen.readers.tables import files
from drugscreen.readers.tables.bulk import Bulk
from drugscreen.readers.tables.numbers import Numbers
from drugscreen.readers.tables.table import Row, Table, used_width


class Body(NamedTuple):
    """The labels and numbers below a matrix's header."""

    labels: list[list[str]]  # by column
    values: np.ndarray
    unnamed: list[int]  # the rows that were left out


def plain_body(bulk: Bulk | None, labels: Sequence[int]) -> Body | None:
    """Return the body that was parsed in bulk, or None if there is none or a row has no name."""
    if not (bulk and bulk.names_every_row(labels)):
        return None
    return Body(list(map(bulk.words, labels)), bulk.values, [])


def _body_by_rows(
    table: Table, rows: Iterable[Row], leading: int, names: list[str], numbers: Numbers, dtype: type
) -> Body:
    labels, unnamed = [], []
    values: list[np.ndarray] = []
    for row in rows:
        cells = table.fitted(row, leading + len(names))
        if not any(label := [text(cell) for cell in cells[:leading]]):
            unnamed.append(row[0])
            continue
        labels.append(label)
        values.append(numbers.read(cells[leading:], row[0], names).astype(dtype))
        if len(values) * len(names) > files.MAX_VALUES:
            raise files.too_large(table.place(), "values", files.MAX_VALUES)
    numbers.finish()
    array: np.ndarray = np.array(values, dtype).reshape(len(values), len(names))
    return Body([[row[i] for row in labels] for i in range(leading)], array, unnamed)


def read_body(
    table: Table,
    header: Row,
    rows: Iterable[Row],
    leading: int,
    decimal: str | None,
    dtype: type,
    numbers: Numbers | None = None,
    body: Body | None = None,
) -> Matrix:
    """Read the rows under a known header, whose first `leading` columns are labels.

    `rows` is not used if `body` has already been read in bulk.
    """
    headings = [text(cell) for cell in header[1][: used_width(header[1])]]
    names = headings[leading:]
    if "" in names:
        raise InputError(
            f"{table.place(header[0])}: column {leading + names.index('') + 1} has no heading. "
            "Name it or delete it."
        )
    numbers = numbers or Numbers(table, decimal)
    labels, array, unnamed = body or _body_by_rows(table, rows, leading, names, numbers, dtype)
    by_heading: Labels = {}
    for i, heading in enumerate(headings[:leading]):
        key = heading if heading and heading not in by_heading else f"column {i + 1}"
        by_heading[key] = labels[i]
    # A saved row number names nothing, and could match another file's by accident.
    counters = [list(map(str, range(start, start + len(array)))) for start in (0, 1)]
    named = {
        key: column
        for key, column in by_heading.items()
        if any(column) and (column not in counters or loose(key) in NAMING)
    }
    notes = list(table.file.notes)
    if unnamed and not len(array):
        raise InputError(f"{table.place(unnamed[0])} has numbers but no name. Name the rows.")
    if unnamed:
        message = (
            f"{table.place(unnamed[0])} has no name. It is left out, as are all {len(unnamed)} "
            "such rows."
        )
        notes.append(Dropped(message, level=Level.WARNING))
    if not decimal:
        refuse_parted_counts(array[:1000], table)
    roles = [(heading, Role.LABEL) for heading in by_heading]
    roles += [(name, Role.VALUES) for name in names]
    columns = {"header": names}
    return Matrix(table.place(), array, named or by_heading, columns, notes=notes, roles=roles)


def refuse_parted_counts(values: np.ndarray, table: Table) -> None:
    """Refuse values that look like counts in which 1.234 stands for 1234."""
    if _like_parted_counts(values[np.isfinite(values)]):
        raise SettingError(
            f"{table.place()} looks like counts whose thousands are parted, so that 1.234 may be "
            "1234.",
            edit="Save it without a mark between the thousands.",
            decimal="Or set `decimal` to the file's decimal mark.",
        )


def _like_parted_counts(values: np.ndarray) -> bool:
    whole, parted = values[values % 1 == 0], values[values % 1 > 0]
    return bool(
        parted.size
        and parted.min() > 1
        and 100 <= whole.max(initial=0) < 1000
        and np.median(parted) < np.median(whole[whole >= 100]) / 10
        and np.allclose(parted, parted.round(3), rtol=1e-7, atol=0)
        and not np.allclose(parted, parted.round(2), rtol=1e-7, atol=0)
    )
