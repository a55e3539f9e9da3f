"""A table of numbers with labelled rows and columns."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import dropwhile
from typing import Any, NamedTuple, Self

import numpy as np

from drugscreen.errors import InputError, SettingError, some
from drugscreen.readers import files
from drugscreen.readers.bulk import Bulk, read_bulk
from drugscreen.readers.headings import FURTHER_DRUG, NAMING, REPEAT, SYMBOL
from drugscreen.readers.long import Column
from drugscreen.readers.matrix_columns import Aside, matrix_roles
from drugscreen.readers.matrix_header import Frame, find_frame
from drugscreen.readers.measure import Measure
from drugscreen.readers.names import loose, text
from drugscreen.readers.notes import Code, Dropped, Level, Note, info, warning
from drugscreen.readers.numbers import Numbers
from drugscreen.readers.quality_flags import failed_rows
from drugscreen.readers.replicates import Agreement
from drugscreen.readers.roles import ColumnRoles, Role
from drugscreen.readers.tables import Row, Table, used_width
from drugscreen.readers.treatments import Treatment

Labels = dict[str, list[str]]  # by heading: an axis may have names, ids and annotations
_SUMMARIES = {"total", "grandtotal", "sum", "mean", "average", "median"}
_DISTINCT_IN_LONG = 0.6  # in a long table, a smaller share of each column's labels is distinct


@dataclass(frozen=True)
class Matrix:
    """Numbers with labelled rows and columns, and what was learnt in reading them.

    If `oriented`, the rows are known to be genes or drugs, and the columns cell lines.
    """

    source: str
    values: np.ndarray
    rows: Labels
    columns: Labels
    oriented: bool = False
    measure: str | None = None  # its name in the file; `cohort.direction` makes a Measure of it
    notes: list[Note] = field(default_factory=list)
    layout: str = ""  # in words, if it is not a plain matrix
    curves: list[dict[str, Any]] = field(default_factory=list)  # a sample, from raw doses
    turned: bool = False  # whether its rows are the file's columns
    treatments: list[Treatment] = field(default_factory=list)  # of a long screen's rows
    roles: ColumnRoles = field(default_factory=list)
    known_measure: Measure | None = None  # if we worked it out, and need not go by its name
    agreements: dict[str, Agreement] = field(default_factory=dict)  # of replicates, by drug
    lists_variants: bool = False  # so a gene that it lacks is wild type

    def orientations(self) -> list[Self]:
        """Return the matrix, and its transpose unless it is known to be the right way round."""
        turned = replace(self, values=self.values.T, rows=self.columns, columns=self.rows)
        return [self] if self.oriented else [self, replace(turned, turned=not self.turned)]


def find_labels(labels: Labels, headings: Sequence[str]) -> list[str] | None:
    """Return the labels under the first of these loose headings that is there, or None."""
    by_heading = {loose(heading): names for heading, names in labels.items()}
    return next((by_heading[heading] for heading in headings if heading in by_heading), None)


def read_matrix(
    table: Table,
    decimal: str | None,
    dtype: type,
    if_long: str,
    numbers: Numbers | None = None,
    aside: Aside | None = None,
    offers: Mapping[str, str] | None = None,
    frame: Frame | None = None,
) -> Matrix:
    """Read a table that has a header, and then rows of numbers with one or more labels.

    If it turns out to be a long table, the error gives `if_long` and `offers` as remedies.
    """
    frame, file_name = frame or find_frame(table), table.file.path.name
    numbers, aside = numbers or Numbers(table, decimal), aside or Aside()
    roles = matrix_roles(table, frame, numbers, aside)
    listing = [
        (name or f"column {i + 1}", role)
        for i, (name, role) in enumerate(zip(frame.header, roles, strict=True))
    ]
    labels = [i for i, role in enumerate(roles) if role in (Role.LABEL, Role.UNIT)]
    if not frame.leading:  # the first label names the rows, so a cytoband must not be it
        labels.sort(key=lambda i: (loose(frame.header[i]) not in NAMING, -i))
    values = [i for i, role in enumerate(roles) if role is Role.VALUES]
    header, leading = [frame.header[i] for i in labels + values], len(labels)

    notes: list[Note] = []
    rows = _rows_in_use(table, frame, roles, labels + values, aside, listing, notes)
    body = None
    if labels and Role.QUALITY not in roles and not numbers.with_units:
        bulk = read_bulk(table, frame.last, len(roles), values, dtype, numbers.decimal)
        if bulk and 0 in bulk.levels and not any(map(aside.role_of, bulk.levels[0])):
            body = plain_body(bulk, labels)
    matrix = read_body(table, (frame.number, header), rows, leading, decimal, dtype, numbers, body)
    matrix = replace(matrix, roles=listing, notes=matrix.notes + notes)
    if unknown := [name for name, role in listing if role is Role.UNKNOWN]:
        message = f"{file_name}: the columns {some(unknown, 30)} hold no numbers, and are not used."
        matrix.notes.append(warning(Code.COLUMNS, message))
    if frame.stacked:
        message = f"{file_name}: the rows {some(frame.stacked)} read as labels."
        matrix.notes.append(info(Code.LAYOUT, message))
        by_symbol = sorted(matrix.rows.items(), key=lambda item: loose(item[0]) not in SYMBOL)
        stacked = {
            key: [row[i - frame.leading] for i in values] for key, row in frame.stacked.items()
        }
        matrix = replace(matrix, rows=dict(by_symbol), columns=stacked)
    if _labels_repeat(matrix.rows, aside.averaged):
        raise SettingError(
            f"{table.place()} looks like a long table of {some(header, 20)}:",
            edit=f"{if_long}.",
            **offers or {},
        )
    names = [*next(iter(matrix.rows.values())), *header[leading:]]
    if sums := [name for name in names if loose(name) in _SUMMARIES]:
        message = (
            f"{file_name} has {some(sums)}, which is read as data. If it is a summary, delete it."
        )
        matrix.notes.append(warning(Code.LAYOUT, message))
    return matrix


def _rows_in_use(
    table: Table,
    frame: Frame,
    roles: list[Role],
    order: list[int],
    aside: Aside,
    listing: ColumnRoles,
    notes: list[Note],
) -> Iterator[Row]:
    """Yield the rows that are used, with their cells in `order`.

    A row that is left aside by its name is added to `listing`.
    """

    def body() -> Iterator[Row]:
        return dropwhile(lambda row: row[0] <= frame.last, table.rows())

    failed: set[int] = set()
    if flags := [i for i, role in enumerate(roles) if role is Role.QUALITY]:
        said = {row[0]: [text(table.fitted(row, len(roles))[i]) for i in flags] for row in body()}
        cells = zip(flags, zip(*said.values(), strict=True), strict=True)
        columns = [Column.of(frame.header[i], flag_cells) for i, flag_cells in cells]
        failed = set(np.array(list(said))[failed_rows(columns, len(said), table.place(), notes)])

    is_in_order = order == list(range(len(roles)))
    for row in body():
        if role := aside.role_of(name := text(row[1][0])):
            listing.append((name, role))
        elif row[0] in failed:
            continue
        elif is_in_order:
            yield row
        else:
            row_cells = table.fitted(row, len(roles))
            yield row[0], [row_cells[i] for i in order]


def _labels_repeat(rows: Labels, averaged: Collection[str]) -> bool:
    """Return whether the labels repeat as in a long table, with no replicates to explain it."""
    keys = set(map(loose, rows))
    if len(rows) < 2 or any(map(REPEAT.fullmatch, keys)) or {"all", *keys} & set(averaged):
        return False
    if any(map(FURTHER_DRUG.fullmatch, keys)):  # combinations repeat each of their drugs
        return False
    return all(len(set(names)) < _DISTINCT_IN_LONG * len(names) for names in rows.values())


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
    if not decimal and _like_parted_counts(array[:1000][np.isfinite(array[:1000])]):
        message = (
            f"{table.place()} looks like counts whose thousands are parted, yet 1.234 is read as a "
            "little over 1. Set `decimal` to the file's decimal mark."
        )
        notes.append(warning(Code.NUMBER_FORMAT, message))
    roles = [(heading, Role.LABEL) for heading in by_heading]
    roles += [(name, Role.VALUES) for name in names]
    columns = {"header": names}
    return Matrix(table.place(), array, named or by_heading, columns, notes=notes, roles=roles)


def _like_parted_counts(values: np.ndarray) -> bool:
    """Return whether these look like counts in which 1.234 stands for 1234."""
    whole, parted = values[values % 1 == 0], values[values % 1 > 0]
    return bool(
        parted.size
        and parted.min() > 1
        and 100 <= whole.max(initial=0) < 1000
        and np.median(parted) < np.median(whole[whole >= 100]) / 10
        and np.allclose(parted, parted.round(3), rtol=1e-7, atol=0)
        and not np.allclose(parted, parted.round(2), rtol=1e-7, atol=0)
    )
