"""The result tables as one workbook, in which text is never a formula."""

from typing import Any

import numpy as np
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils import get_column_letter

from drugscreen.learn.methods import methods_of
from drugscreen.readers.sources import study_label
from drugscreen.settings import Settings
from drugscreen.store.files import atomic
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

_ROWS = 1_048_575  # Excel's limit, less the header


def write_workbook(out: Layout, settings: Settings) -> None:
    paths = [out.summary, out.ranks, out.comparisons, out.calibration, out.scores, out.predictions]
    paths += [out.biomarkers] if "bayes_enet" in methods_of(settings) else []
    book = Workbook(write_only=True)
    book.properties.title = ILLEGAL_CHARACTERS_RE.sub("\ufffd", study_label(settings))
    for path in [*paths, out.drugs, out.cell_lines]:
        table = read_table(path)
        for part, first in enumerate(range(0, max(len(table), 1), _ROWS), 1):
            sheet = book.create_sheet(path.stem if part == 1 else f"{path.stem} {part}")
            sheet.freeze_panes = "A2"
            for i, name in enumerate(table.columns, 1):
                sheet.column_dimensions[get_column_letter(i)].width = max(14, len(name) + 2)
            sheet.append(list(table.columns))
            for row in table.iloc[first : first + _ROWS].itertuples(index=False):
                sheet.append([_cell(sheet, value) for value in row])
    with atomic(out.workbook) as part_file:
        book.save(part_file)


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, float) and not np.isfinite(value):
        value = "" if np.isnan(value) else str(value)
    if not isinstance(value, str):
        return value
    value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)
    if not value.startswith(("=", "#")):  # openpyxl would take these for a formula or an error
        return value or None
    cell = WriteOnlyCell(sheet, value)
    cell.data_type = "s"
    return cell
