"""A workbook's sheets as rows, with what only a workbook has: merged, hidden and error cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from drugscreen.core.errors import InputError, some
from drugscreen.core.notes import Code, warning
from drugscreen.readers.tables import files
from drugscreen.readers.tables.files import File, too_large

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

Range = tuple[tuple[int, int], tuple[int, int]]  # its first and last cell, counted from 0

_MAX_SHEET_CELLS = 50_000_000
_ERROR_CELL = b' t="e"'  # in a sheet's XML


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
