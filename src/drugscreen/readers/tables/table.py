"""Delimited text, worksheets and parquet, all as numbered rows of cells.

Workbooks are read by calamine, as openpyxl cannot open the legacy xls that the paper's screen is.
calamine gives an error cell as empty, so openpyxl lists those. It is far slower, and is opened only
if a sheet's XML has one.
"""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import dropwhile, islice
from typing import TYPE_CHECKING, Any

from drugscreen.core.names import text
from drugscreen.core.notes import Code, InputError, SettingError, some, warning
from drugscreen.readers.tables import files
from drugscreen.readers.tables.files import File, too_large

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

Range = tuple[tuple[int, int], tuple[int, int]]  # its first and last cell, counted from 0

_MAX_SHEET_CELLS = 50_000_000
_ERROR_CELL = b' t="e"'  # in a sheet's XML

Row = tuple[int, list[Any]]
_SAMPLE = 60  # rows that decide the delimiter, the header and the columns' kinds


class Workbook:
    """An xls, xlsx or ods file, opened by calamine."""

    def __init__(self, file: File, content: io.BytesIO) -> None:
        from python_calamine import CalamineError, CalamineWorkbook

        self._file, self._content = file, content
        try:
            if file.kind == "xlsx":
                _check_zip(file, content)
            self._book = CalamineWorkbook.from_filelike(content)
        except (CalamineError, zipfile.BadZipFile, OSError) as error:
            raise self._damaged(error) from None

    def sheets_to_read(self, chosen: str | None, key: str) -> list[str]:
        """Return the sheet that the setting `key` chose, or else those that are not hidden.

        The file gets a note on hidden sheets, and one on these sheets' error cells.
        """
        from python_calamine import SheetVisibleEnum

        file, sheets = self._file, self._book.sheets_metadata
        if chosen is not None and chosen not in self._book.sheet_names:
            raise InputError(
                f"{file.path} has no sheet {chosen!r}. Set `{key}` to one of "
                f"{some(self._book.sheet_names, 30)}."
            )
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        names = [chosen] if chosen else visible or self._book.sheet_names
        if not chosen and (hidden := [sheet.name for sheet in sheets if sheet.name not in names]):
            text = f"the sheets {some(hidden)} are hidden, and not read. Unhide any that should be."
            file.notes.append(warning(Code.UNREAD, f"{file.path.name}: {text}"))
        if errors := self._error_cells(names):
            text = f"{len(errors):,} cells hold errors, and are read as empty: {some(errors)}."
            file.notes.append(warning(Code.UNREAD, f"{file.path.name}: {text}"))
        return names

    def rows(self, name: str) -> Iterator[tuple[int, list[Any]]]:
        """Yield a sheet's numbered rows. Each cell of a merged range has that range's value."""
        from python_calamine import CalamineError

        try:
            sheet, merged = self._sheet(name)
            if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > _MAX_SHEET_CELLS:
                raise too_large(f"{self._file.path} ({name})", "cells in a sheet", _MAX_SHEET_CELLS)
            cells = sheet.to_python(skip_empty_area=False)
            _fill_merged(cells, merged)
        except CalamineError as error:
            raise self._damaged(error) from None
        yield from enumerate(cells, 1)

    def _sheet(self, name: str) -> tuple["CalamineSheet", list[Range]]:
        """Return a sheet and its merged ranges. Those of an ods file cannot be had."""
        from python_calamine import MergedCellsNotSupported

        try:
            sheet = self._book.get_sheet_by_name(name, load_merged_cells=True)
        except MergedCellsNotSupported:
            return self._book.get_sheet_by_name(name, load_merged_cells=False), []
        return sheet, sheet.merged_cell_ranges

    def _error_cells(self, sheets: list[str]) -> list[str]:
        """List cells such as #DIV/0!, which calamine gives as empty. Only xlsx shows them."""
        if self._file.kind != "xlsx" or not _has_error_cells(self._content):
            return []
        import openpyxl  # which is far slower than calamine

        with warnings.catch_warnings(action="ignore"):  # of styles that it does not know
            book = openpyxl.load_workbook(self._content, read_only=True, data_only=True)
            found = []
            for sheet in (sheet for sheet in book.worksheets if sheet.title in sheets):
                sheet.reset_dimensions()  # some programs declare a wrong size
                cells = (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "e")
                found += [f"{cell.value} in {sheet.title}!{cell.coordinate}" for cell in cells]
        return found

    def _damaged(self, error: Exception) -> InputError:
        if "limit exceeded" in str(error):  # calamine's own, for a sheet that declares no size
            return too_large(self._file.path, "cells in a sheet", _MAX_SHEET_CELLS)
        return InputError(
            f"{self._file.path} is cut short or is not a workbook ({error}). Fetch it again; if it "
            "is an archive within another, unpack it."
        )


def _fill_merged(cells: list[list[Any]], ranges: list[Range]) -> None:
    """Copy each merged range's value to its other cells.

    Empty rows stay so. So does a title, which is alone in its row, as it would pass for a header.
    """
    if not ranges:
        return
    filled = [sum(cell != "" for cell in row) for row in cells]
    for (top, left), (bottom, right) in ranges:
        if top >= len(cells) or left >= len(cells[top]):
            continue
        if left == 0 and max(filled[top : bottom + 1]) == 1:
            continue
        for k, row in enumerate(cells[top : bottom + 1], top):
            if filled[k]:
                row[left : right + 1] = [cells[top][left]] * len(row[left : right + 1])


def _has_error_cells(content: io.BytesIO) -> bool:
    with zipfile.ZipFile(content) as archive:
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            with archive.open(name) as sheet:
                end = b""
                while chunk := sheet.read(2**20):
                    if _ERROR_CELL in end + chunk:
                        return True
                    end = chunk[-len(_ERROR_CELL) :]
    return False


def _check_zip(file: File, content: io.BytesIO) -> None:
    """Refuse a vast sheet. It is unpacked as a rectangle, so one far cell could fill the memory."""
    from xlsxwriter.utility import xl_cell_to_rowcol

    with zipfile.ZipFile(content) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > files.MAX_PACKED_BYTES:
            raise too_large(file.path, "bytes, once unpacked", files.MAX_PACKED_BYTES)
        for name in archive.namelist():
            with archive.open(name) as entry:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3}\d+)"', entry.read(4096))
            row, column = xl_cell_to_rowcol(corner[1].decode()) if corner else (0, 0)
            if (row + 1) * (column + 1) > _MAX_SHEET_CELLS:
                raise too_large(f"{file.path} ({name})", "cells in a sheet", _MAX_SHEET_CELLS)
    content.seek(0)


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


def used_width(cells: list[Any]) -> int:
    """Count a row's cells up to the last that is filled."""
    return next((i for i in range(len(cells), 0, -1) if text(cells[i - 1])), 0)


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
    book = Workbook(file, content)
    return [Table(file, partial(book.rows, name), name) for name in book.sheets_to_read(sheet, key)]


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
