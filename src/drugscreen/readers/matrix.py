"""A table of numbers with labelled rows and columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import dropwhile
from statistics import median_low
from typing import Self

import numpy as np

from drugscreen.errors import InputError, some
from drugscreen.readers import files
from drugscreen.readers.headings import LABELS
from drugscreen.readers.names import loose, text
from drugscreen.readers.numbers import Numbers, is_text
from drugscreen.readers.tables import Row, Table, used_width

Labels = dict[str, list[str]]  # by heading: an axis may have names, ids and annotations
_SUMMARIES = {"total", "grandtotal", "sum", "mean", "average", "median"}


@dataclass(frozen=True)
class Matrix:
    """If `oriented`, the rows are known to be genes or drugs, and the columns cell lines."""

    source: str
    values: np.ndarray
    rows: Labels
    columns: Labels
    oriented: bool = False
    measure: str | None = None
    notes: list[str] = field(default_factory=list)

    def orientations(self) -> list[Self]:
        turned = replace(self, values=self.values.T, rows=self.columns, columns=self.rows)
        return [self] if self.oriented else [self, turned]


def find_labels(labels: Labels, headings: Sequence[str]) -> list[str] | None:
    """The labels under the first of these headings that is there."""
    by_heading = {loose(heading): names for heading, names in labels.items()}
    return next((by_heading[heading] for heading in headings if heading in by_heading), None)


def read_matrix(table: Table, decimal: str | None, dtype: type, if_long: str) -> Matrix:
    """A header, then rows that begin with one or more labels. `if_long` is a remedy."""
    number, header = _header(table)
    below = [cells for at, cells in table.top if at > number]
    if not below:
        raise InputError(f"{table.place(number)} is a header with no rows below it.")

    def column(i: int) -> list[str]:
        return [text(cells[i]) for cells in below if i < len(cells)]

    leading = 1
    while leading < len(header):
        words = sum(map(is_text, column(leading)))
        spacer = not header[leading] and not any(column(leading))
        if not (spacer or loose(header[leading]) in LABELS or 2 * words > len(below)):
            break
        leading += 1
    if leading == len(header):
        raise InputError(
            f"{table.place(number)}: none of the columns {some(header)} holds numbers. Check the "
            "header, and that the numbers have no units or thousands separators."
        )
    if 2 * sum(bool(re.fullmatch(r"-?\d*[.,]\d+", cell)) for cell in column(0)) > len(below):
        raise InputError(
            f"{table.place()}: the first column holds measurements, such as {column(0)[0]}. Put "
            "the names of the rows in a column before it."
        )
    rows = dropwhile(lambda row: row[0] <= number, table.rows())
    matrix = read_body(table, (number, header), rows, leading, decimal, dtype)
    if len(matrix.rows) > 1 and all(len(set(v)) < 0.6 * len(v) for v in matrix.rows.values()):
        raise InputError(
            f"{table.place()} looks like a long table of {some(header, 20)}: {if_long}."
        )
    names = [*next(iter(matrix.rows.values())), *header[leading:]]
    if sums := [name for name in names if loose(name) in _SUMMARIES]:
        matrix.notes.append(
            f"Warning: {table.file.path.name} has {some(sums)}, which is read as data. If it is a "
            "summary, delete it."
        )
    if leading > 1:
        matrix.notes.append(f"{table.file.path.name}: {some(header[:leading])} read as labels.")
    return matrix


def read_body(
    table: Table, header: Row, rows: Iterable[Row], leading: int, decimal: str | None, dtype: type
) -> Matrix:
    """The rows under a known header, whose first `leading` columns are labels."""
    headings = [text(cell) for cell in header[1][: used_width(header[1])]]
    names = headings[leading:]
    if "" in names:
        raise InputError(
            f"{table.place(header[0])}: column {leading + names.index('') + 1} has no heading. "
            "Name it or delete it."
        )
    numbers, labels, unnamed = Numbers(table, decimal), [], []
    values: list[np.ndarray] = []
    for row in rows:
        cells = table.fitted(row, len(headings))
        if not any(label := [text(cell) for cell in cells[:leading]]):
            unnamed.append(row[0])
            continue
        labels.append(label)
        values.append(numbers.read(cells[leading:], row[0], names).astype(dtype))
        if len(values) * len(names) > files.MAX_VALUES:
            raise files.too_large(table.place(), "values", files.MAX_VALUES)
    numbers.finish()
    by_heading: Labels = {}
    for i, heading in enumerate(headings[:leading]):
        key = heading if heading and heading not in by_heading else f"column {i + 1}"
        by_heading[key] = [row[i] for row in labels]
    # A saved row number names nothing, and could match another file's by accident.
    counters = [list(map(str, range(start, start + len(labels)))) for start in (0, 1)]
    named = {
        key: column for key, column in by_heading.items() if any(column) and column not in counters
    }
    array: np.ndarray = np.array(values, dtype).reshape(len(values), len(names))
    notes = list(table.file.notes)
    if unnamed and not labels:
        raise InputError(f"{table.place(unnamed[0])} has numbers but no name. Name the rows.")
    if unnamed:
        notes.append(
            f"Warning: {table.place(unnamed[0])} has no name. It is left out, as are all "
            f"{len(unnamed)} such rows."
        )
    return Matrix(table.place(), array, named or by_heading, {"header": names}, notes=notes)


def _header(table: Table) -> tuple[int, list[str]]:
    """The first row that is as wide as the table; titles above it are narrower."""
    body = [cells for _, cells in table.top[len(table.top) // 2 :]]
    width, length = median_low(map(used_width, body)), median_low(map(len, body))
    for (number, cells), (_, following) in zip(table.top, [*table.top[1:], (0, [])], strict=True):
        header = [text(cell) for cell in cells[: used_width(cells)]]
        if (
            header[0].startswith("#")
            and 2 * sum(map(is_text, following[1:])) >= used_width(following) - 1
        ):
            continue  # a comment, as the next row is not data
        if len(header) == len(cells) == length - 1 and len(following) == length:
            if any(not is_text(cell) for cell in following[1:] if text(cell)) and not (
                text(following[0]) == "" or loose(text(following[0])) in LABELS
            ):
                return number, ["", *header]  # as R writes it
        elif len(header) >= max(width, 2) and 2 * header.count("") <= len(header):
            if any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in header[1:]) and not any(
                map(is_text, header[1:])
            ):
                raise InputError(
                    f"{table.place(number)} holds numbers where the header should be. Add a "
                    "header that names every column."
                )
            return number, header
    raise InputError(f"{table.place()} has no header. Add a row that names every column.")
