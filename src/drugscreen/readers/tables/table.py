"""Delimited text, worksheets and parquet, all as numbered rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile, islice
from typing import Any

from drugscreen.core.names import text, used_width
from drugscreen.core.notes import InputError, SettingError, some
from drugscreen.readers.tables import files
from drugscreen.readers.tables.files import File, too_large

Row = tuple[int, list[Any]]
_SAMPLE = 60  # rows that decide the delimiter, the header and the columns' kinds


@dataclass
class Table:
    """Numbered rows of cells, which `read` gives afresh each time."""

    file: File
    read: Callable[[], Iterable[Row]]
    sheet: str | None = None
    delimiter: str | None = None
    # For a table that was made from another layout: that in words, and where a row came from.
    layout: str = ""
    place_of: Callable[[int], str] | None = None

    def rows(self) -> Iterator[Row]:
        """Yield the rows that are not empty."""
        return (row for row in self.read() if any(map(text, row[1])))

    def rows_below(self, number: int) -> Iterator[Row]:
        """Yield the rows that are not empty, from below the row of this number."""
        return dropwhile(lambda row: row[0] <= number, self.rows())

    @cached_property
    def top(self) -> list[Row]:
        """The first rows that are not empty, from which the layout is recognised."""
        return list(islice(self.rows(), _SAMPLE))

    def place(self, row: int | None = None) -> str:
        """Return the file, the sheet and any row in words, for a message."""
        if row and self.place_of:
            return f"{self.file.path}, {self.place_of(row)}"
        sheet = f", sheet {self.sheet!r}" if self.sheet else ""
        unit = "line" if self.delimiter else "row"
        return f"{self.file.path}{sheet}" + (f", {unit} {row}" if row else "")

    def fitted(self, row: Row, width: int) -> list[Any]:
        """Return a row's cells, and refuse a row that is narrower or wider than the header."""
        number, cells = row
        if len(cells) < width or any(map(text, cells[width:])):
            raise InputError(
                f"{self.place(number)} has {max(used_width(cells), min(len(cells), width))} cells "
                f"where the header has {width}: it starts {some(cells, 3)}. Check that the file "
                "is whole, that delimiters in names or numbers are quoted, and that no notes "
                "follow the table."
            )
        return cells[:width]


def open_tables(file: File, sheet: str | None = None, key: str = "") -> list[Table]:
    """Return a file's table, or a workbook's visible sheets. `key` chose any `sheet`."""
    if file.kind == "text":
        return [text_table(file, _delimiter(file))]
    if file.kind == "h5ad":
        raise InputError(
            f"{file.path} is HDF5, which is read only as expression. Export it as CSV."
        )
    with file.binary() as stream:
        content = io.BytesIO(stream.read())
    if file.kind == "parquet":
        return [Table(file, _parquet_rows(file, content))]
    from drugscreen.readers.tables.workbooks import read_sheets

    sheets = read_sheets(file, content, sheet, key)
    return [Table(file, rows.items, name) for name, rows in sheets.items()]


def only_table(tables: list[Table], remedy: str = "Keep one sheet.", key: str = "") -> Table:
    """Return the one sheet that holds a table. `key` is the setting that could choose one."""
    full = [t for t in tables if sum(used_width(cells) > 1 for _, cells in t.top) > 1]
    if not full:
        raise InputError(
            f"{tables[0].file.path} holds no table: it needs a header, and rows below it whose "
            "cells are parted by tabs, commas or semicolons."
        )
    if len(full) > 1:
        raise SettingError(
            f"{full[0].file.path} has tables on the sheets {some(t.sheet for t in full)}.",
            edit=remedy,
            **({key: f"Or set `{key}` to one of them."} if key else {}),
        )
    return full[0]


def _delimiter(file: File) -> str:
    """Find the delimiter that splits the most lines into the same number of cells."""
    lines = list(islice((line for line in file.lines() if line.strip()), _SAMPLE))
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[\r\n]*', lines[0])):
        return declared[1]

    def agreement(delimiter: str) -> int:
        try:
            widths = [len(cells) for cells in csv.reader(lines, delimiter=delimiter)]
        except csv.Error:
            return 0
        return max(Counter(width for width in widths if width > 1).values(), default=0)

    best = max("\t;,|", key=agreement)
    return best if agreement(best) > 1 or agreement(" ") < 2 else " "


def _text_rows(file: File, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(file.lines(), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            # A quoted cell may span lines. One that swallows rows began with a stray quote.
            if reader.line_num > start and any(
                "\n" in cell and delimiter in cell.split("\n", 1)[1] for cell in cells
            ):
                raise csv.Error("a quoted cell runs on over the following rows")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{file.path}, line {start}: {error}. Close the quote there.") from None


@dataclass(frozen=True)
class TextRows:
    """Reads a text file's rows as they stand. Only such a table can be parsed in bulk."""

    file: File
    delimiter: str

    def __call__(self) -> Iterator[Row]:
        return _text_rows(self.file, self.delimiter)


def text_table(file: File, delimiter: str) -> Table:
    """Return the table of a text file whose delimiter is known."""
    return Table(file, TextRows(file, delimiter), delimiter=delimiter)


def _parquet_rows(file: File, content: io.BytesIO) -> Callable[[], Iterator[Row]]:
    import pyarrow
    import pyarrow.parquet

    try:
        stored = pyarrow.parquet.ParquetFile(content)
        if stored.metadata.num_rows * stored.metadata.num_columns > files.MAX_VALUES:
            raise too_large(file.path, "values", files.MAX_VALUES)
        frame = stored.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{file.path} is damaged parquet ({error}). Write it again.") from None
    if frame.index.name or not frame.index.equals(frame.reset_index(drop=True).index):
        frame = frame.reset_index(allow_duplicates=True)

    def rows() -> Iterator[Row]:
        yield 0, list(frame.columns)
        step = max(1, 10**6 // frame.shape[1])
        for first in range(0, len(frame), step):
            cells = frame.iloc[first : first + step].to_numpy(object, na_value=float("nan"))
            yield from enumerate(cells.tolist(), first + 1)

    return rows
