"""Tables as workbooks, in which text is never a formula: the study's, and that of curves.

XlsxWriter takes a minute over a large screen's millions of cells, so it writes only the headers.
The rows are written here as XML, a column at a time.
"""

import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from drugscreen.cohort.stored import CohortDescription
from drugscreen.core.notes import Note
from drugscreen.datasets.locations import study_label
from drugscreen.doses.curves import Curves
from drugscreen.doses.metrics import IC_LEVELS
from drugscreen.doses.shifts import Shifts
from drugscreen.evaluate.associations import LISTED
from drugscreen.models.registry import gene_methods
from drugscreen.settings import Settings
from drugscreen.store.files import atomic
from drugscreen.store.layout import DosesLayout, Layout
from drugscreen.store.tables import read_table

_CHUNK = 20_000  # rows at a time, which bounds the memory
_LONGEST_TEXT = 32_767  # Excel's limit
_EMPTY = "<c/>"
# XML cannot hold these, so Excel spells them as _x001B_; and so the start of any such spelling.
_SPELT_OUT = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

_ROWS = 1_048_575  # Excel's limit, less the header

_MEANINGS = {
    "drug": "The drug, with any second drug or condition",
    "cell_line": "The cell line",
    "unit": "The unit of all doses and concentrations; empty if the file gave none",
    "experiment": "The experiment, by its name, date, plate or replicate",
    "experiments": (
        "How many experiments it rests on; or plates or replicates, if no experiments are stated. "
        "With one, the limits cover only that one."
    ),
    "wells": "How many treated wells it has",
    "doses": "How many doses it has",
    "lowest_dose": "The lowest dose tested",
    "highest_dose": "The highest dose tested",
    "outliers": "How many wells the fit left out",
    "area": "The activity area: the mean of 1 − viability over log dose. High is sensitive.",
    "area_from": (
        "The lowest dose that the area covers. An area depends on its doses, so it covers only "
        "those that all lines of the drug were tested over."
    ),
    "area_to": "The highest dose that the area covers",
    "fit": "sigmoid if the curve falls with p under 0.05, and flat if it is not shown to",
    "p": "How often noise alone would give so clear a curve",
    "misfit": (
        "second phase or rise, if replicates agree with each other and not with the curve's shape. "
        "The ICs and Emax are then read from the wells."
    ),
    **{
        name: f"The dose at which viability is {level:.1f}; empty if the curve does not reach it"
        for name, level in IC_LEVELS.items()
    },
    "ic50": "The dose at which viability is 0.5. Over experiments it is their geometric mean.",
    "ec50": "The dose with half of the drug's greatest effect",
    "slope": "The Hill slope",
    "plateau": "The viability at which the curve levels off",
    "emax": "The fitted viability at the highest dose",
    "fitted_area": "The activity area of the fitted curve",
    "residual_sd": "The standard deviation of the wells about the curve",
    "gr50": "The dose at which the growth rate (GR) value is 0.5",
    "gec50": "The dose with half of the drug's greatest effect on GR values",
    "gr_slope": "The Hill slope of the GR values",
    "gr_inf": "The GR value at which the curve levels off",
    "gr_p": "As p, for the GR values",
    "gr_fit": "As fit, for the GR values",
    "gr_misfit": "As misfit, for the GR values",
    "gr_max": "The lower of the mean GR values at the two highest doses",
    "gr_aoc": "The mean of 1 − GR over log dose",
    "compared_to": "The cell line or treatment with which this one is compared",
    "paired": "Whether the two curves were compared within the experiments that they share",
    "fold_shift": "The IC50 over that of compared_to. Above 1 is more resistant.",
    "q": "p, corrected for the number of comparisons (Benjamini and Hochberg)",
    "emax_difference": "emax less that of compared_to; empty if their highest doses differ",
    "area_difference": "area less that of compared_to; empty if they cover different doses",
    "curves": "How many curves the drug has",
    "falling": "How many of them fall with the dose",
    "ic50_within_doses": "How many of them have an IC50 that is no bound",
    "median_area": "Their median activity area",
    "replicated_lines": "How many lines have replicates",
    "replicate_r": "The correlation, across lines, between two single measurements of the area",
    "ceiling": "The r that a perfect prediction of the areas would reach",
    "replicates": "Whether replicate_r and ceiling are of experiments, or only of wells",
    "plate": "The plate",
    "treated_wells": "How many treated wells it has",
    "z_prime": "Z′: how well its live and dead controls are separated. Over 0.5 is good.",
    **{
        f"{kind}_{name}": f"{what} its {kind} controls"
        for kind in ("live", "dead")
        for name, what in (
            ("control", "The kind of"),
            ("wells", "The number of"),
            ("mean", "The mean signal of"),
            ("sd", "The standard deviation of"),
            ("cv", "The coefficient of variation of"),
        )
    },
    "outlying_controls": "How many control wells were left out",
    "edge_effect": "The viability of the live controls at the edge, less that of those within",
    "edge_differs": "Whether each well was set against the controls that lie as it does",
    "status": "used, or why it is not",
    "passed": "Whether it is used",
}
_OF_SHIFTS = {
    "p": "How often equal IC50s would differ so much; empty with one experiment",
    "fold": "fold_shift",
    "emax": "emax_difference",
    "area": "area_difference",
}
_ENDINGS = {
    "lower": "The lower 95% limit of {}; 0 if a concentration's is beyond the doses",
    "upper": "The upper 95% limit of {}; inf if a concentration's is beyond the doses",
    "bound": "> or < if {} is only a bound, as the doses did not reach far enough",
    "se": "The standard error of {} from the wells' noise; that of an IC50 is in log10",
    "p": "How often {} would be so far from 0 by chance",
}


def _rows_as_xml(table: pd.DataFrame) -> Iterator[bytes]:
    """Yield a table's rows as a worksheet's XML. They follow a header in row 1."""
    for first in range(0, len(table), _CHUNK):
        columns = [_cells(column) for _, column in table[first : first + _CHUNK].items()]
        rows = enumerate(map("".join, zip(*columns, strict=True)), first + 2)
        yield "".join(f'<row r="{number}">{cells}</row>' for number, cells in rows).encode()


def _cells(column: pd.Series) -> list[str]:
    codes, values = pd.factorize(column)
    distinct = [*map(_cell, values.tolist()), _EMPTY]  # a missing value has the code −1
    return np.array(distinct, object)[codes].tolist()


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return f'<c t="b"><v>{value:d}</v></c>'
    if isinstance(value, int | float) and abs(value) != np.inf:
        return f"<c><v>{value:.16G}</v></c>"
    if not (text := str(value)[:_LONGEST_TEXT]):
        return _EMPTY
    text = escape(_SPELT_OUT.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
    return f'<c t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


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
    yield from _rows_as_xml(table)
    yield end + rest


def write_workbook(out: Layout, settings: Settings) -> None:
    """Write tables.xlsx, with a sheet for each result table."""
    paths = [out.summary, out.ranks, out.comparisons, out.calibration, out.scores, out.predictions]
    paths += [out.associations, out.leads]
    if gene_methods(settings):
        paths.append(out.biomarkers)
    paths += [out.drugs, out.cell_lines, out.line_scores]
    if settings.protocol == "paper" and out.has("replication") and out.replication.exists():
        paths.append(out.replication)
    if settings.reference:
        paths += [out.neighbours, out.signatures, out.resembles]
    if CohortDescription.read(out.cohort).has_wells:
        paths += [out.doses.curves, out.doses.plates]
        paths += [out.doses.shifts] if settings.compare_to else []

    tables = {path.stem: read_table(path) for path in paths}
    # A large screen finds thousands of genes for each drug.
    tables["associations"] = tables["associations"].groupby("drug").head(LISTED)
    write_sheets(out.workbook, tables, study_label(settings))


def write_curves_workbook(
    out: DosesLayout, curves: Curves, shifts: Shifts | None, notes: list[Note], label: str
) -> None:
    """Write curves.xlsx. It has a sheet of experiments only if some curve has several."""
    tables = {"curves": curves.table}
    if shifts:
        tables["shifts"] = shifts.table
    if (curves.table.experiments > 1).any():
        tables["experiments"] = curves.experiments
    tables |= {"drugs": read_table(out.drugs), "plates": read_table(out.plates)}
    explained = [
        (sheet, column, _meaning(sheet, column))
        for sheet, table in tables.items()
        for column in table.columns
    ]
    tables["columns"] = pd.DataFrame(explained, columns=["sheet", "column", "meaning"])
    tables["notes"] = pd.DataFrame({"note": list(map(str, notes))})
    write_sheets(out.workbook, tables, label)


def _meaning(sheet: str, column: str) -> str:
    of_sheet = _OF_SHIFTS if sheet == "shifts" else {}
    if column in _MEANINGS:
        return of_sheet.get(column, _MEANINGS[column])
    figure, _, ending = column.rpartition("_")
    return _ENDINGS[ending].format(of_sheet.get(figure, figure))
