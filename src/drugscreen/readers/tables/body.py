"""The labels and numbers below a table's header. pyarrow parses them if they are plain.

Whatever is unusual or wrong is left to the reader of rows, which can name its place.
tests/readers/test_bulk.py holds the two to the same result.
"""

import codecs
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from drugscreen.core.headings import NAMING
from drugscreen.core.matrix import Labels, Matrix, Role
from drugscreen.core.names import MISSING, loose, text, used_width, written
from drugscreen.core.notes import Dropped, InputError, Level, SettingError
from drugscreen.readers.tables import files
from drugscreen.readers.tables.numbers import LARGEST, Numbers
from drugscreen.readers.tables.table import Row, Table, TextRows

_BLOCK = 2**24  # bytes at a time, which bounds the memory
_MISSING = sorted({case(word) for word in MISSING for case in (str.lower, str.upper)} | {"NaN"})


class _UnusualError(Exception):
    """The table needs the reader of rows."""


@dataclass(frozen=True)
class Bulk:
    """The body of a text table, as pyarrow parsed it.

    Row k is line `first + k` of the file. Its text in column i is `levels[i][codes[i][k]]`.
    """

    first: int
    levels: dict[int, list[str]]
    codes: dict[int, np.ndarray]
    values: np.ndarray  # rows × the columns of numbers

    def words(self, column: int) -> list[str]:
        """Return every row's text in one column."""
        return list(map(self.levels[column].__getitem__, self.codes[column].tolist()))

    def names_every_row(self, columns: Sequence[int]) -> bool:
        """Return whether every row has text in at least one of these columns."""
        filled = (np.not_equal(self.levels[i], "")[self.codes[i]] for i in columns)
        return bool(columns) and bool(np.any(list(filled), axis=0).all())


def read_bulk(
    table: Table,
    after: int,
    width: int,
    numbers: Sequence[int],
    dtype: type,
    decimal: str | None,
    ending: str = "",
    *,
    words: Collection[int] | None = None,
    as_written: Collection[int] = (),
) -> Bulk | None:
    """Parse the rows below line `after` quickly, or return None if the table is at all unusual.

    `numbers` are the columns that hold numbers, and `words` those whose text is wanted: by default
    all others. They are taken as names, unless `as_written`. `ending` is a last line, and no row.
    """
    source = table.read
    # Beside a semicolon a point may part thousands, and spaces may stand several in a row.
    if not isinstance(source, TextRows) or source.delimiter in "; " or decimal == "comma":
        return None
    first = next((number for number, _ in table.rows() if number > after), None)
    if not (first and numbers and source.file.encoding in ("utf-8", "utf-8-sig")):
        return None
    import pyarrow

    words = {*range(width)} - {*numbers} if words is None else words
    levels: dict[int, dict[str, int]] = {i: {} for i in sorted(words)}
    codes: dict[int, list[np.ndarray]] = {i: [] for i in levels}
    values: list[np.ndarray] = []
    try:
        for block in _blocks(source.file, first, ending.encode()):
            columns = _parsed(block, source.delimiter, width, numbers)
            values.append(_numbers([columns[i] for i in numbers], dtype))
            for i, known in levels.items():
                codes[i].append(_codes(columns[i], known, written if i in as_written else text))
            if sum(part.size for part in values) > files.MAX_VALUES:
                return None
    except (_UnusualError, pyarrow.ArrowException, UnicodeError):
        return None
    if not values:
        return None
    return Bulk(
        first,
        {i: list(known) for i, known in levels.items()},
        {i: np.concatenate(parts) for i, parts in codes.items()},
        np.concatenate(values),
    )


def _blocks(file: files.File, first: int, ending: bytes) -> Iterator[bytes]:
    """Yield the file from line `first` on, in blocks of whole lines."""
    start = "".join(islice(file.lines(), first - 1)).encode(file.encoding)
    with file.binary() as stream:
        if stream.read(len(start)) != start:
            raise _UnusualError
        block = stream.read(_BLOCK) + stream.readline()
        while following := stream.read(_BLOCK) + stream.readline():
            yield block
            block = following
    block = block.rstrip(b"\r\n")
    if ending and not (block == ending or block.endswith(b"\n" + ending)):
        raise _UnusualError
    if block := block.removesuffix(ending):
        yield block


def _parsed(block: bytes, delimiter: str, width: int, numbers: Sequence[int]) -> list[Any]:
    """Parse a block into columns."""
    import pyarrow
    from pyarrow import csv as arrow_csv

    names = list(map(str, range(width)))
    types = dict.fromkeys(names, pyarrow.string())
    types |= dict.fromkeys(map(str, numbers), pyarrow.float64())
    if block.startswith(codecs.BOM_UTF8):  # pyarrow would drop it
        raise _UnusualError
    if b'"' in block and not _is_plainly_quoted(block, delimiter):
        raise _UnusualError
    return arrow_csv.read_csv(
        pyarrow.BufferReader(block),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
        arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        arrow_csv.ConvertOptions(column_types=types, null_values=_MISSING),
    ).columns


def _is_plainly_quoted(block: bytes, delimiter: str) -> bool:
    """Return whether quotes only enclose whole cells within a line, as every parser reads alike."""
    content = np.frombuffer(b"\n" + block + b"\n", np.uint8)
    quotes = np.flatnonzero(content == ord('"'))
    opening, closing = quotes[::2], quotes[1::2]
    breaks = np.flatnonzero((content == ord("\n")) | (content == ord("\r")))
    beside = list(f'{delimiter}\r\n"'.encode())  # two quotes in a row stand for one
    return bool(
        np.array_equal(breaks.searchsorted(opening), breaks.searchsorted(closing))
        and np.isin(content[opening - 1], beside).all()
        and np.isin(content[closing + 1], beside).all()
    )


def _numbers(columns: list[Any], dtype: type) -> np.ndarray:
    values = np.array([column.to_numpy() for column in columns])
    is_usual = np.abs(values) <= LARGEST
    if values.size - np.count_nonzero(is_usual) != sum(column.null_count for column in columns):
        raise _UnusualError  # infinity, or a spelling of NaN that only pyarrow knows
    return np.ascontiguousarray(values.T, dtype)


def _codes(column: Any, known: dict[str, int], spell: Callable[[str], str]) -> np.ndarray:
    """Return a code for each cell of a text column. New texts are added to `known`."""
    array = column.combine_chunks().dictionary_encode()
    cells = _spelt(tuple(array.dictionary.to_numpy(zero_copy_only=False)), spell)
    codes = [known.setdefault(cell, len(known)) for cell in cells]
    return np.array(codes, np.int32)[array.indices.to_numpy()]


@lru_cache(maxsize=4)  # each file in a folder of samples has the same genes
def _spelt(cells: tuple[str, ...], spell: Callable[[str], str]) -> list[str]:
    return list(map(spell, cells))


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
