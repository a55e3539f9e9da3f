"""The sheets of an xls, xlsx or ods file, as numbered rows of cells.

calamine reads them, as it is fast and opens the legacy xls that the paper's screen is. It unpacks a
sheet as a whole rectangle, so one with a stray, far cell goes to openpyxl, which streams it.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from python_calamine import (
    CalamineError,
    CalamineWorkbook,
    CellError,
    CellErrorType,
    MergedCellsNotSupported,
    SheetVisibleEnum,
)
from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from drugscreen.core.names import text, used_width
from drugscreen.core.notes import Code, InputError, some, warning
from drugscreen.readers.tables import files
from drugscreen.readers.tables.files import File, too_large

Range = tuple[tuple[int, int], tuple[int, int]]  # its first and last cell, counted from 0
_Unpacked = tuple[Iterable[list[Any]], list[Range]]  # a sheet's rows and merged ranges
Sheet = dict[int, list[Any]]  # the rows that are not empty, by their numbers from 1

_MAX_SHEET_CELLS, _FEW_CELLS = 50_000_000, 1_000_000


def read_sheets(file: File, content: io.BytesIO, chosen: str | None, key: str) -> dict[str, Sheet]:
    """Read the sheet that the setting `key` has `chosen`, or else those that are not hidden.

    The file gets a note on hidden sheets, and one on cells such as #DIV/0!, which become empty.
    """
    try:
        is_sparse = file.kind == "xlsx" and _has_a_far_cell(file, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content.getvalue()))
        names = _names_to_read(file, book, chosen, key)
        read = _streamer(content) if is_sparse else partial(_unpacked, book)
        sheets = {name: _tidied(file, *read(name)) for name in names}
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        if "limit exceeded" in str(error):  # calamine's own, for a sheet that declares no size
            raise too_large(file.path, "cells in a sheet", _MAX_SHEET_CELLS) from None
        raise InputError(
            f"{file.path} is cut short or is not a workbook ({error}). Fetch it again; if it is an "
            "archive within another, unpack it."
        ) from None
    if errors := [error for name, rows in sheets.items() for error in _emptied_errors(name, rows)]:
        message = f"{len(errors):,} cells hold errors, and are read as empty: {some(errors)}."
        file.notes.append(warning(Code.UNREAD, f"{file.path.name}: {message}"))
    return sheets


def _names_to_read(file: File, book: CalamineWorkbook, chosen: str | None, key: str) -> list[str]:
    if chosen in book.sheet_names:
        return [chosen]
    if chosen:
        raise InputError(
            f"{file.path} has no sheet {chosen!r}. Set `{key}` to one of "
            f"{some(book.sheet_names, 30)}."
        )
    visible = [one.name for one in book.sheets_metadata if one.visible == SheetVisibleEnum.Visible]
    if visible and (hidden := [name for name in book.sheet_names if name not in visible]):
        message = f"the sheets {some(hidden)} are hidden, and not read. Unhide any that should be."
        file.notes.append(warning(Code.UNREAD, f"{file.path.name}: {message}"))
    return visible or book.sheet_names


def _has_a_far_cell(file: File, content: io.BytesIO) -> bool:
    """Return whether a sheet declares far more cells than it holds. Refuse a vast archive."""
    with zipfile.ZipFile(content) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > files.MAX_PACKED_BYTES:
            raise too_large(file.path, "bytes, once unpacked", files.MAX_PACKED_BYTES)
        for entry in archive.infolist():
            with archive.open(entry) as xml:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3}\d+)"', xml.read(4096))
            row, column = xl_cell_to_rowcol(corner[1].decode()) if corner else (0, 0)
            if (row + 1) * (column + 1) > max(entry.file_size, _FEW_CELLS):
                return True
    return False


def _unpacked(book: CalamineWorkbook, name: str) -> _Unpacked:
    """Return a sheet's rows and merged ranges. An ods file's ranges cannot be had."""
    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
        merged = sheet.merged_cell_ranges
    except MergedCellsNotSupported:
        sheet, merged = book.get_sheet_by_name(name, load_merged_cells=False), []
    if not sheet.start:
        return [], []
    margin = [""] * sheet.start[1]
    return ([*margin, *row] for row in sheet.iter_rows(preserve_errors=True)), merged


def _streamer(content: io.BytesIO) -> Callable[[str], _Unpacked]:
    """Return a function that gives a sheet of an xlsx file, as calamine would give it."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # of styles that it does not know
        whole = openpyxl.load_workbook(content)  # only this has the merged ranges
        streamed = openpyxl.load_workbook(content, read_only=True, data_only=True)

    def value(cell: Any) -> Any:
        if cell.data_type == "e":
            return CellError(CellErrorType.Other, cell.value)
        return "" if cell.value is None else cell.value

    def read(name: str) -> _Unpacked:
        if whole[name] not in whole.worksheets:  # a chart
            return [], []
        sheet = streamed[name]
        sheet.reset_dimensions()
        bounds = (merged.bounds for merged in whole[name].merged_cells.ranges)
        ranges = [((top - 1, left - 1), (low - 1, right - 1)) for left, top, right, low in bounds]
        return (list(map(value, row)) for row in sheet.iter_rows()), ranges

    return read


def _tidied(file: File, rows: Iterable[list[Any]], merged: list[Range]) -> Sheet:
    """Keep the filled rows, all of one width. Each cell of a merged range gets its value."""
    sheet = {
        number: row
        for number, row in enumerate(rows, 1)
        if row.count("") < len(row) and any(map(text, row))
    }
    width = max(map(used_width, sheet.values()), default=0)
    if len(sheet) * width > _MAX_SHEET_CELLS:
        raise too_large(file.path, "cells in a sheet", _MAX_SHEET_CELLS)
    for row in sheet.values():
        row[:] = row[:width] + [""] * (width - len(row))

    filled = {number: width - row.count("") for number, row in sheet.items()}
    for (top, left), (bottom, right) in merged:
        numbers = [number for number in range(top + 1, bottom + 2) if number in sheet]
        if top + 1 not in sheet or left >= width:
            continue
        if left == 0 and max(map(filled.__getitem__, numbers)) == 1:
            continue  # a title, which would pass for a header
        for row in map(sheet.__getitem__, numbers):
            row[left : right + 1] = [sheet[top + 1][left]] * len(row[left : right + 1])
    return sheet


def _emptied_errors(name: str, sheet: Sheet) -> Iterable[str]:
    """Empty each cell that holds an error, and yield what and where it was."""
    for number, row in sheet.items():
        for column, cell in enumerate(row) if CellError in map(type, row) else ():
            if isinstance(cell, CellError):
                row[column] = ""
                yield f"{cell.value} in {name}!{xl_rowcol_to_cell(number - 1, column)}"
