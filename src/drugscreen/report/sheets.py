"""Writing tables as a workbook, in which text is never a formula."""

import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from drugscreen.report.sheet_rows import rows_as_xml
from drugscreen.store.files import atomic

_ROWS = 1_048_575  # Excel's limit, less the header


def write_sheets(path: Path, tables: Mapping[str, pd.DataFrame], title: str) -> None:
    """Write a workbook with a sheet for each table, or several if it is too long for one."""
    sheets = {}
    for name, table in tables.items():
        for part, first in enumerate(range(0, max(len(table), 1), _ROWS), 1):
            sheets[name if part == 1 else f"{name} {part}"] = table[first : first + _ROWS]
    headers = _headers(sheets, title="".join(filter(str.isprintable, title)))
    bodies = {f"xl/worksheets/sheet{k}.xml": table for k, table in enumerate(sheets.values(), 1)}
    with atomic(path) as file, ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as book:
        for name in headers.namelist():
            with book.open(name, "w") as member:
                content = headers.read(name)
                member.writelines(_filled(content, bodies[name]) if name in bodies else [content])


def _headers(sheets: dict[str, pd.DataFrame], title: str) -> ZipFile:
    """Return the workbook with only the first row of each sheet."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"title": title})
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for j, heading in enumerate(table.columns):
                sheet.set_column(j, j, max(14, len(heading) + 2))
                sheet.write_string(0, j, heading)
    return ZipFile(content)


def _filled(sheet: bytes, table: pd.DataFrame) -> Iterator[bytes]:
    header, end, rest = sheet.partition(b"</sheetData>")
    corner = xl_rowcol_to_cell(len(table), table.shape[1] - 1)
    yield re.sub(rb'<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"'.encode(), header)
    yield from rows_as_xml(table)
    yield end + rest
