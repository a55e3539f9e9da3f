"""Reading a table that has a header, and then rows of numbers with their labels."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress, product
from statistics import median_low

import numpy as np

from drugscreen.core import headings
from drugscreen.core.headings import CELL_LINE, FURTHER_DRUG, LABELS, NAMING, NOTE, REPEAT, SYMBOL
from drugscreen.core.matrix import (
    ColumnRoles,
    Labels,
    Matrix,
    Remarks,
    Role,
    add_remarks,
    listing_of,
)
from drugscreen.core.names import MISSING, loose, loose_with_signs, stated, text, used_width
from drugscreen.core.notes import Code, Dropped, InputError, Note, SettingError, info, some, warning
from drugscreen.readers.tables.body import Bulk, plain_body, read_body, read_bulk
from drugscreen.readers.tables.columns import failed_rows, holds_flags, is_flag_heading
from drugscreen.readers.tables.long import Column, holds_fractions
from drugscreen.readers.tables.numbers import Numbers, is_text
from drugscreen.readers.tables.table import Row, Table

ENSEMBL_ID = re.compile(r"ENS[A-Z]*[GT]\d+.*")
_OF_NAMES = {*headings.CELL_LINE, *headings.DRUG, *headings.TISSUE}
_COUNTERS = ("", "index", "unnamed0")
_WHOLE_NUMBERS = {*headings.GENE, *headings.PLACE_OF_A_GENE, *headings.DESCRIPTION, "id"}
_FIGURES = re.compile(r"(gene)?length|.*qvalues.*|amplitudethreshold")  # which may be fractions
_ID = re.compile(r".*(id|identifier|number|barcode)|nscb?")

_DECIMAL = re.compile(r"[<>]?-?\d*[.,]\d+")

# As in `Alpha SD`, beside the column `Alpha`.
_OTHER_FIGURE = re.compile(r"(.+?)[ _.(]+(sd|se|sem|std|stderr|error|rmse|lower|upper)\)?", re.I)

_SUMMARIES = {"total", "grandtotal", "sum", "mean", "average", "median"}
_DISTINCT_IN_LONG = 0.6  # in a long table, a smaller share of each column's labels is distinct


def _sample_columns(header: Sequence[str], below: Sequence[Sequence[str]]) -> frozenset[int]:
    """Return the columns of numbers that are samples whatever their headings, such as `Model`.

    `below` are the first rows. Ids, lengths and the numbers of replicates are no samples.
    """

    def column(i: int) -> list[str]:
        return [cells[i] for cells in below if i < len(cells) and cells[i].lower() not in MISSING]

    corner, names = loose(header[0]), column(0)
    of_genes = corner in headings.GENE or bool(headings.TRANSCRIPT.fullmatch(corner))
    of_genes = of_genes or (bool(names) and all(map(ENSEMBL_ID.fullmatch, names)))
    is_unknown = corner not in _OF_NAMES or corner == "name"

    def is_sample(key: str, cells: list[str]) -> bool:
        if key in _COUNTERS or _FIGURES.fullmatch(key) or not cells or any(map(is_text, cells)):
            return False
        if of_genes:
            return key not in _WHOLE_NUMBERS or holds_fractions(cells)
        if holds_fractions(cells):  # a time or a passage may be one too, but then recurs
            is_varied = 2 * len(set(cells)) > len(cells)
            return key in _OF_NAMES or (
                is_unknown and is_varied and not headings.NOTE.fullmatch(key)
            )
        is_counter = cells == [str(k) for k in range(1, len(cells) + 1)]
        may_be_ids = _ID.fullmatch(key) or headings.is_relation(key) or is_counter
        return is_unknown and key in _OF_NAMES and not may_be_ids

    found = {i for i in range(1, len(header)) if is_sample(loose(header[i]), column(i))}
    if of_genes and not found:  # as in `gene,Start,End`
        found = {i for i in range(1, len(header)) if loose(header[i]) in ("start", "end")}
    return frozenset(found)


@dataclass(frozen=True)
class Frame:
    """The header of a matrix. It stands in row `number`, and the numbers begin below row `last`."""

    number: int
    last: int
    header: list[str]
    leading: int  # columns of labels; none if the names stand after the numbers
    stacked: dict[str, list[str]]  # if there are several header rows: all of them, by heading
    samples: frozenset[int] = frozenset()  # columns that hold values, whatever their headings


def _find_frame(table: Table) -> Frame:
    """Find a matrix's header, any further header rows, and its leading columns of labels."""
    number, header = _header(table)
    below = [(at, [text(cell) for cell in cells]) for at, cells in table.top if at > number]
    if not below:
        raise InputError(
            f"{table.place(number)} is a header with no rows below it. Export it again."
        )
    depth = _more_header_rows(
        [cells + [""] * (len(header) - len(cells)) for _, cells in below], header
    )
    stack = [header, *(table.fitted(row, len(header)) for row in below[:depth])]
    if depth and not any(stack[-1][len(header) // 2 + 1 :]):  # it only heads the rows' labels
        header = [
            below_cell or above for below_cell, above in zip(stack.pop(), header, strict=True)
        ]
    elif depth:
        header = ["", *header[1:]]  # the corner heads the row that it stands in
    body = [cells for _, cells in below[depth:]]
    samples = _sample_columns(header, body)
    leading = _leading(table, number, header, body, samples)
    stacked = {row[0] or f"row {k + 1}": row[leading:] for k, row in enumerate(stack)}
    last = below[depth - 1][0] if depth else number
    return Frame(number, last, header, leading, stacked if len(stack) > 1 else {}, samples)


def _more_header_rows(below: list[list[str]], header: list[str]) -> int:
    """Count the further rows that label the columns, as pandas and the Passports write them."""
    lower = below[len(below) // 2 :]
    # Words in a column of notes do not make their row a header.
    columns = [
        i
        for i in range(len(header) // 2 + 1, len(header))
        if any(cells[i] and not is_text(cells[i]) for cells in lower)
        and not NOTE.fullmatch(loose(header[i]))
    ]
    for depth, cells in enumerate(below[:-1]):
        right, key = [cells[i] for i in columns], loose(cells[0])
        if not any(right):
            heads_the_labels = key in LABELS and len(header) > 2
            return depth + 1 if heads_the_labels else depth
        words = is_text(right[-1]) and 2 * sum(map(is_text, right)) > len(right)
        if not (words or key in CELL_LINE) or any(map(_DECIMAL.fullmatch, right)):
            return depth
    return 0


def _leading(
    table: Table, number: int, header: list[str], below: list[list[str]], samples: Collection[int]
) -> int:
    """Count the columns of labels that stand before the numbers."""

    def column(i: int) -> list[str]:
        return [cells[i] for cells in below if i < len(cells)]

    def is_label(i: int) -> bool:
        """A column with measurements among its words is data, and its words are then refused."""
        cells = column(i)
        words = 2 * sum(map(is_text, cells)) > len(below)
        measured = sum(bool(_DECIMAL.fullmatch(cell)) for cell in cells) > len(below) // 20
        spacer = not header[i] and not any(cells)
        is_headed_so = loose(header[i]) in LABELS and i not in samples
        return spacer or is_headed_so or (words and not measured)

    def is_id(i: int) -> bool:
        filled = [cell for cell in column(i) if cell.isdecimal() or _DECIMAL.fullmatch(cell)]
        return all(cell.isdecimal() for cell in filled) and any(len(cell) > 3 for cell in filled)

    leading = 1
    for i in range(1, len(header)):
        if is_label(i) and (i == leading or i < len(header) - 1):
            leading = i + 1
        elif i - leading > 2 or not is_id(i):  # ids or positions may stand between the labels
            break
    names_follow = any(
        loose(header[i]) in NAMING and all(map(is_text, column(i)))
        for i in range(leading, len(header))
    )
    has_no_names = NOTE.fullmatch(loose(header[0])) or not (is_label(0) or is_id(0))
    if names_follow and header[0] and has_no_names:
        return 0
    if leading == len(header):
        raise InputError(
            f"{table.place(number)}: none of the columns {some(header)} holds numbers. Check the "
            "header, and that the numbers have no units or thousands separators."
        )
    if 2 * sum(bool(_DECIMAL.fullmatch(cell)) for cell in column(0)) > len(below):
        raise InputError(
            f"{table.place()}: the first column holds measurements, such as {column(0)[0]}. Put "
            "the names of the rows in a column before it."
        )
    return leading


def _header(table: Table) -> tuple[int, list[str]]:
    """Find the first row that is as wide as the table. Titles above it are narrower."""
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
            has_fractions = any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in header[1:])
            is_of_a_gene = ENSEMBL_ID.fullmatch(header[0])
            if (has_fractions or is_of_a_gene) and not any(map(is_text, header[1:])):
                raise InputError(
                    f"{table.place(number)} holds numbers where the header should be. Add a "
                    "header that names every column."
                )
            return number, header
    raise InputError(f"{table.place()} has no header. Add a row that names every column.")


@dataclass(frozen=True)
class Aside:
    """The rows and columns that a matrix may have besides its labels and values."""

    ignored: Collection[str] = ()  # loose names, of rows or columns
    other_figures: bool = False
    annotation: bool = False  # whether a column with words may describe the rows
    is_sample: Callable[[str], bool] = bool  # by its heading, if a setting says which are
    averaged: Collection[str] = ()  # loose headings, of columns in which repeats may differ
    relations: Collection[str] = ()  # loose headings, of the columns of `groups` and `batches`

    def role_of(self, name: str) -> Role | None:
        """Return the role of a row or column that its name leaves aside, or None if it is used."""
        if loose_with_signs(name) in self.ignored:
            return Role.IGNORED
        is_note = headings.NOTE.fullmatch(loose(name)) and loose(name) not in self.relations
        return Role.NOTE if is_note else None


def _matrix_roles(table: Table, frame: Frame, numbers: Numbers, aside: Aside) -> list[Role]:
    """Return the role of each column of a matrix, from its heading and its first cells."""
    below = [cells for number, cells in table.top if number > frame.last]
    names = set(frame.header)

    def role_of(i: int, heading: str) -> Role:
        is_corner = i == 0 < frame.leading
        is_leading, key = i < frame.leading, loose(heading)
        is_named_by_a_setting = key in (*aside.averaged, *aside.relations)
        is_sample = i in frame.samples and not is_named_by_a_setting
        role = aside.role_of(heading)
        if role is Role.IGNORED or (role and not (is_corner or is_sample)):
            return role
        may_name_rows = is_corner and "length" not in key
        if key in headings.PLACE_OF_A_GENE and not (is_sample or may_name_rows):
            return Role.NOTE
        if not (heading or is_leading):
            return Role.VALUES  # and is refused, for want of a name
        column = (cells[i] for cells in below if i < len(cells))
        if is_flag_heading(heading) or is_leading or not any(map(numbers.is_value, column)):
            levels = {text(cells[i]) for cells in below if i < len(cells)}
            if not is_corner and holds_flags(heading, sorted(levels)):
                return Role.QUALITY
            if not is_leading and any(map(stated, levels)) and not _is_label(key):
                if any(map(numbers.is_value, levels)):
                    return Role.VALUES
                of_labels = headings.FURTHER_DRUG, headings.TRANSCRIPT, *headings.RELATIONS.values()
                is_known = any(pattern.fullmatch(key) for pattern in of_labels)
                return Role.LABEL if is_known or key in aside.relations else Role.UNKNOWN
        is_batch = headings.BATCH.fullmatch(key) and frame.header.count(heading) == 1
        if is_leading or is_named_by_a_setting or ((is_batch or _is_label(key)) and not is_sample):
            return Role.UNIT if headings.UNIT.fullmatch(key) and not is_corner else Role.LABEL
        found = aside.other_figures and _OTHER_FIGURE.fullmatch(heading)
        return Role.FIGURE if found and found[1] in names else Role.VALUES

    roles = [role_of(i, heading) for i, heading in enumerate(frame.header)]
    if aside.annotation:
        roles = _with_annotation(table, frame, roles, aside)
    if Role.LABEL not in roles or Role.VALUES not in roles:
        lacking = "names its rows" if Role.VALUES in roles else "holds values"
        raise InputError(
            f"{table.place(frame.number)}: of the columns {some(frame.header)}, none is left that "
            f"{lacking}. Add such a column, or ignore fewer."
        )
    return roles


def _with_annotation(table: Table, frame: Frame, roles: list[Role], aside: Aside) -> list[Role]:
    """Give a role to the columns that are mostly words, or words among small numbers.

    Chromosomes are of the second kind. Words in any other column are mistyped values.
    """

    def cells_of(rows: Iterable[Row], columns: list[int]) -> dict[int, set[str]]:
        found: dict[int, set[str]] = {i: set() for i in columns}
        for _, cells in (row for row in rows if row[0] > frame.last) if columns else ():
            for i in (i for i in columns if i < len(cells)):
                found[i].add(stated(text(cells[i])))
        return found

    def are_small(cells: set[str]) -> bool:
        return all(not cell or is_text(cell) or re.fullmatch(r"[1-9]\d?", cell) for cell in cells)

    top = cells_of(table.top, [i for i, r in enumerate(roles) if r in (Role.VALUES, Role.UNKNOWN)])
    chosen = {i for i in top if aside.is_sample(frame.header[i]) or not frame.header[i]} or set(top)
    found = dict.fromkeys(top.keys() - chosen, Role.IGNORED)
    small = [i for i in chosen if roles[i] is Role.VALUES and are_small(top[i])]
    for i, cells in cells_of(table.rows(), small if 2 * len(small) <= len(top) else []).items():
        found |= {i: Role.NOTE} if are_small(cells) and any(map(is_text, cells)) else {}
    wordy = [i for i, cells in top.items() if 2 * sum(map(is_text, cells)) > max(len(cells), 4)]
    for i in wordy if len(wordy) < len(top) else ():  # if they differ, they may name the genes
        found[i] = Role.LABEL if 2 * len(top[i]) > len(table.top) else Role.NOTE
    return [found.get(i, role) for i, role in enumerate(roles)]


def _is_label(key: str) -> bool:
    patterns = headings.REPEAT, headings.CONDITION, headings.UNIT
    return key in headings.LABELS or any(pattern.fullmatch(key) for pattern in patterns)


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
    frame, aside = frame or _find_frame(table), aside or Aside()
    numbers = numbers or Numbers(table, decimal)
    roles = _matrix_roles(table, frame, numbers, aside)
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
