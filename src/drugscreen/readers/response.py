"""A screen: long (a row for each measurement) or wide (a matrix of lines and drugs)."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from drugscreen.errors import InputError, some
from drugscreen.readers.files import open_file
from drugscreen.readers.headings import MEASURE
from drugscreen.readers.long import Header
from drugscreen.readers.long_screen import read_long_screen, screen_header
from drugscreen.readers.matrix import Matrix, read_matrix
from drugscreen.readers.measure import UNNAMED
from drugscreen.readers.names import loose
from drugscreen.readers.numbers import Numbers
from drugscreen.readers.response_values import logged_name, vetted
from drugscreen.readers.tables import Table, only_table, open_tables
from drugscreen.settings import Options

_SHEET = "Set `response_sheet` to one of them."
IF_LONG = "name its columns with `cell_line_column`, `drug_column` and `response_column`"


def read_response(path: Path, options: Options) -> Matrix:
    file = open_file(path, options.encoding)
    tables = open_tables(file, options.response_sheet, "response_sheet")
    if long := [header for table in tables if (header := screen_header(table, options))]:
        best = min(_rank(header, options) for header in long)
        long = [header for header in long if _rank(header, options) == best]
        # Barretina's workbook has many sheets, and the paper names this one.
        long = [header for header in long if header.table.sheet == "Table S11"] or long
        only_table([header.table for header in long], _SHEET)
        return read_long_screen(long[0], options)
    return _read_wide(only_table(tables, _SHEET), options)


def _rank(header: Header, options: Options) -> int:
    found = header.find(options.response_column, MEASURE)
    if found and options.response_column:
        return 0
    return MEASURE.index(loose(header.names[found[0]])) if found else len(MEASURE)


def _read_wide(table: Table, options: Options) -> Matrix:
    if options.drug_column or options.response_column:
        raise InputError(
            f"{table.place()} has no header with a drug column and a cell line or response "
            f"column; its first row is {some(table.top[0][1], 20)}. If it is a long table, "
            f"{IF_LONG}. If it is a matrix, leave these unset."
        )
    numbers = Numbers(table, options.decimal, censoring=True)
    matrix = read_matrix(table, options.decimal, np.float64, IF_LONG, numbers)
    rows, columns = (next(iter(labels.values())) for labels in (matrix.rows, matrix.columns))

    def name_of(i: int) -> str:
        return f"{rows[i // len(columns)]}, {columns[i % len(columns)]}"

    values = vetted(matrix.values.ravel(), numbers, name_of, "the response", options, matrix.notes)
    measure = logged_name(UNNAMED, options) if options.log_response else None
    return replace(matrix, values=values.reshape(matrix.values.shape), measure=measure)
