"""Reading a table that has a header, and then rows of numbers with their labels."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import compress, product

import numpy as np

from drugscreen.core.errors import SettingError, some
from drugscreen.core.headings import FURTHER_DRUG, NAMING, REPEAT, SYMBOL
from drugscreen.core.matrix import Labels, Matrix, Remarks, add_remarks
from drugscreen.core.names import loose, text
from drugscreen.core.notes import Code, Dropped, Note, info, warning
from drugscreen.core.roles import ColumnRoles, Role, listing_of
from drugscreen.readers.tables.bulk import Bulk, read_bulk
from drugscreen.readers.tables.long import Column
from drugscreen.readers.tables.matrix_body import plain_body, read_body
from drugscreen.readers.tables.matrix_columns import Aside, matrix_roles
from drugscreen.readers.tables.matrix_header import Frame, find_frame
from drugscreen.readers.tables.numbers import Numbers
from drugscreen.readers.tables.quality_flags import failed_rows
from drugscreen.readers.tables.table import Row, Table

_SUMMARIES = {"total", "grandtotal", "sum", "mean", "average", "median"}
_DISTINCT_IN_LONG = 0.6  # in a long table, a smaller share of each column's labels is distinct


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
    frame, aside = frame or find_frame(table), aside or Aside()
    numbers = numbers or Numbers(table, decimal)
    roles = matrix_roles(table, frame, numbers, aside)
    labels, values = _labels_and_values(frame, roles)
    header, notes = [frame.header[i] for i in labels + values], list[Note]()
    listing = listing_of(frame.header, roles)

    rows = _rows_in_use(table, frame, roles, labels + values, aside, listing, notes)
    body, bulk = None, None
    if Role.QUALITY not in roles and not numbers.with_units:
        bulk = read_bulk(table, frame.last, len(roles), values, dtype, numbers.decimal)
        if bulk and 0 in bulk.levels and not any(map(aside.role_of, bulk.levels[0])):
            body = plain_body(bulk, labels)
    leading = len(labels)
    matrix = read_body(table, (frame.number, header), rows, leading, decimal, dtype, numbers, body)
    matrix = replace(matrix, roles=listing, notes=matrix.notes + notes)
    matrix = replace(matrix, remarks=_remarks(table, frame, roles, aside, bulk if body else None))

    _warn_of_unknown_columns(matrix, table)
    matrix = _with_stacked_header(matrix, table, frame, values)
    if _labels_repeat(matrix.rows, aside.averaged):
        problem = f"{table.place()} looks like a long table of {some(header, 20)}:"
        raise SettingError(problem, edit=f"{if_long}.", **offers or {})
    return matrix


def _remarks(
    table: Table, frame: Frame, roles: list[Role], aside: Aside, bulk: Bulk | None
) -> Remarks:
    """Return what the unused columns say of each row, and what rows of notes say of each column."""
    labels, values = _labels_and_values(frame, roles)
    unused = [i for i, role in enumerate(roles) if role in (Role.NOTE, Role.UNKNOWN)]
    remarks = Remarks()
    if bulk:
        for i, label in product(unused, labels):
            add_remarks(remarks, frame.header[i], bulk.words(label), bulk.words(i))
        return remarks
    for row in table.rows_below(frame.last) if unused or aside.other_figures else ():
        cells = table.fitted(row, len(roles))
        if aside.role_of(name := text(cells[0])) is Role.NOTE:
            names = [frame.header[i] for i in values]
            add_remarks(remarks, name, names, [text(cells[i]) for i in values])
        for i, label in product(unused, labels):
            add_remarks(remarks, frame.header[i], [text(cells[label])], [text(cells[i])])
    return remarks


def _labels_and_values(frame: Frame, roles: list[Role]) -> tuple[list[int], list[int]]:
    labels = [i for i, role in enumerate(roles) if role in (Role.LABEL, Role.UNIT)]
    if not frame.leading:  # the first label names the rows, so a cytoband must not be it
        labels.sort(key=lambda i: (loose(frame.header[i]) not in NAMING, -i))
    return labels, [i for i, role in enumerate(roles) if role is Role.VALUES]


def _warn_of_unknown_columns(matrix: Matrix, table: Table) -> None:
    if unknown := [name for name, role in matrix.roles if role is Role.UNKNOWN]:
        message = f"the columns {some(unknown, 30)} hold no numbers, and are not used."
        matrix.notes.append(warning(Code.COLUMNS, f"{table.file.path.name}: {message}"))


def _with_stacked_header(matrix: Matrix, table: Table, frame: Frame, values: list[int]) -> Matrix:
    """If the header has several rows, label the columns by each of them."""
    if not frame.stacked:
        return matrix
    message = f"{table.file.path.name}: the rows {some(frame.stacked)} read as labels."
    matrix.notes.append(info(Code.LAYOUT, message))
    by_symbol = sorted(matrix.rows.items(), key=lambda item: loose(item[0]) not in SYMBOL)
    stacked = {key: [row[i - frame.leading] for i in values] for key, row in frame.stacked.items()}
    return replace(matrix, rows=dict(by_symbol), columns=stacked)


def without_summaries(matrix: Matrix) -> Matrix:
    """Return a matrix without any row or column that is called `Total`, `Mean` or the like."""
    rows, columns = (next(iter(labels.values())) for labels in (matrix.rows, matrix.columns))
    summaries = [name for name in (*rows, *columns) if loose(name) in _SUMMARIES]
    in_rows, in_columns = ([name not in summaries for name in names] for names in (rows, columns))
    if not (summaries and any(in_rows) and any(in_columns)):
        return matrix
    note = Dropped(f"In {matrix.source}, {some(summaries)} sum up the others, and are left out.")
    return replace(
        matrix,
        values=matrix.values[np.ix_(in_rows, in_columns)],
        rows={key: list(compress(cells, in_rows)) for key, cells in matrix.rows.items()},
        columns={key: list(compress(cells, in_columns)) for key, cells in matrix.columns.items()},
        roles=[(name, Role.FIGURE if name in summaries else role) for name, role in matrix.roles],
        notes=[*matrix.notes, note],
    )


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

    failed: set[int] = set()
    if flags := [i for i, role in enumerate(roles) if role is Role.QUALITY]:
        body = table.rows_below(frame.last)
        said = {row[0]: [text(table.fitted(row, len(roles))[i]) for i in flags] for row in body}
        cells = zip(flags, zip(*said.values(), strict=True), strict=True)
        columns = [Column.of(frame.header[i], flag_cells) for i, flag_cells in cells]
        failed = set(np.array(list(said))[failed_rows(columns, len(said), table.place(), notes)])

    is_in_order = order == list(range(len(roles)))
    for row in table.rows_below(frame.last):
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
