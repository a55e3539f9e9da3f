"""Where a matrix's labels end and its numbers begin."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from statistics import median_low

from drugscreen.core.errors import InputError, some
from drugscreen.core.headings import CELL_LINE, LABELS, NAMING, NOTE
from drugscreen.core.names import loose, text
from drugscreen.readers.tables.numbers import is_text
from drugscreen.readers.tables.sample_columns import ENSEMBL_ID, sample_columns
from drugscreen.readers.tables.table import Table, used_width

_DECIMAL = re.compile(r"[<>]?-?\d*[.,]\d+")


@dataclass(frozen=True)
class Frame:
    """The header of a matrix. It stands in row `number`, and the numbers begin below row `last`."""

    number: int
    last: int
    header: list[str]
    leading: int  # columns of labels; none if the names stand after the numbers
    stacked: dict[str, list[str]]  # if there are several header rows: all of them, by heading
    samples: frozenset[int] = frozenset()  # columns that hold values, whatever their headings


def find_frame(table: Table) -> Frame:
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
    samples = sample_columns(header, body)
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
