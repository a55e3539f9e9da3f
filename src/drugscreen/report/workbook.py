"""The result tables as one workbook, in which text is never a formula."""

import io
import re
from collections.abc import Iterator
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from drugscreen.cohort.description import CohortDescription
from drugscreen.evaluate.associations import LISTED
from drugscreen.learn.methods import gene_methods
from drugscreen.report.sheet_rows import rows_as_xml
from drugscreen.settings import Settings
from drugscreen.sources.locations import study_label
from drugscreen.store.files import atomic
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

_ROWS = 1_048_575  # Excel's limit, less the header


def write_workbook(out: Layout, settings: Settings) -> None:
    """Write tables.xlsx, with a sheet for each result table."""
    paths = [out.summary, out.ranks, out.comparisons, out.calibration, out.scores, out.predictions]
    paths.append(out.associations)
    if gene_methods(settings):
        paths.append(out.biomarkers)
    paths += [out.drugs, out.cell_lines, out.line_scores]
    if settings.protocol == "paper" and out.has("replication") and out.replication.exists():
        paths.append(out.replication)
    if settings.reference:
        paths.append(out.neighbours)
    if CohortDescription.read(out.cohort).has_wells:
        paths += [out.doses.curves, out.doses.plates]

    sheets = {}
    for path in paths:
        table = read_table(path)
        if path == out.associations:  # a large screen finds thousands of genes for each drug
            table = table.groupby("drug").head(LISTED)
        for part, first in enumerate(range(0, max(len(table), 1), _ROWS), 1):
            sheets[path.stem if part == 1 else f"{path.stem} {part}"] = table[first : first + _ROWS]
    headers = _headers(sheets, title="".join(filter(str.isprintable, study_label(settings))))
    tables = {f"xl/worksheets/sheet{k}.xml": table for k, table in enumerate(sheets.values(), 1)}
    with atomic(out.workbook) as file, ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as book:
        for name in headers.namelist():
            with book.open(name, "w") as member:
                content = headers.read(name)
                member.writelines(_filled(content, tables[name]) if name in tables else [content])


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
