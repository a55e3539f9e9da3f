"""A screen as a matrix of lines and drugs."""

from dataclasses import replace

import numpy as np

from drugscreen.errors import InputError, SettingError, some
from drugscreen.readers.long import Column
from drugscreen.readers.matrix import Matrix, read_matrix
from drugscreen.readers.matrix_columns import Aside
from drugscreen.readers.measure import UNNAMED
from drugscreen.readers.names import loose, stated
from drugscreen.readers.numbers import Numbers
from drugscreen.readers.response_units import in_standard_units
from drugscreen.readers.response_values import logged_name, vetted
from drugscreen.readers.roles import Role
from drugscreen.readers.tables import Table
from drugscreen.readers.units import WrittenUnits
from drugscreen.settings import Options

HEAD_IT_LONG = "head its columns `cell_line`, `drug` and `response`"
IF_LONG = "name its columns with `cell_line_column`, `drug_column` and `response_column`"


def read_wide_screen(table: Table, options: Options) -> Matrix:
    """Read a screen that is a matrix. Which of its axes holds the drugs is decided later."""
    if options.drug_column or options.response_column:
        raise InputError(
            f"{table.place()} has no header with a drug column and a cell line or response "
            f"column; its first row is {some(table.top[0][1], 20)}. If it is a long table, "
            f"{IF_LONG}. If it is a matrix, leave these unset."
        )
    numbers = Numbers(table, options.decimal, censoring=True, with_units=True)
    ignored = {loose(name): name for name in options.ignore_columns or ()}
    offers = {"drug_column": f"Or {IF_LONG}."}
    aside = Aside(
        ignored, other_figures=True, averaged=list(map(loose, options.average_over or ()))
    )
    matrix = read_matrix(table, options.decimal, np.float64, HEAD_IT_LONG, numbers, aside, offers)
    found = {loose(name) for name, role in matrix.roles if role is Role.IGNORED}
    if absent := [name for key, name in ignored.items() if key not in found]:
        raise InputError(
            f"{table.place()} has no column {absent[0]!r}. Set `ignore_columns` to some of "
            f"{some((name for name, _ in matrix.roles), 30)}."
        )
    rows, columns = (next(iter(labels.values())) for labels in (matrix.rows, matrix.columns))

    def name_of(i: int) -> str:
        return f"{rows[i // len(columns)]}, {columns[i % len(columns)]}"

    def converted(drug: np.ndarray) -> np.ndarray:
        def place(i: int) -> str:
            return f"{table.place()}, {name_of(i)},"

        flat = matrix.values.ravel()
        return in_standard_units(flat, written, drug, UNNAMED, place, matrix.notes)[0]

    written = _written_units(matrix, numbers)
    row, column = np.divmod(np.arange(matrix.values.size), len(columns))
    try:  # which of the two axes holds the drugs is not known yet
        values = converted(column)
    except InputError:
        values = converted(row)
    values = vetted(values, numbers, name_of, "the response", options, matrix.notes)
    measure = logged_name(UNNAMED, options) if options.log_response else None
    units = [heading for heading, role in matrix.roles if role is Role.UNIT]
    labels = {heading: names for heading, names in matrix.rows.items() if heading not in units}
    return replace(matrix, values=values.reshape(matrix.values.shape), rows=labels, measure=measure)


def _written_units(matrix: Matrix, numbers: Numbers) -> WrittenUnits:
    """Find each value's unit: in its cell, or else in its row's column of units."""
    written, width = numbers.written_units(), matrix.values.shape[1]
    headings = [heading for heading, role in matrix.roles if role is Role.UNIT]
    if len(headings) > 1:
        raise SettingError(
            f"{matrix.source} has several columns of units: {some(headings)}.",
            edit="Write each unit in its value's cell, as in `12 nM`, and delete these columns.",
        )
    for heading in headings:
        if heading in matrix.rows:
            column = Column.of(heading, list(map(stated, matrix.rows[heading])))
            written = written.filled_from(WrittenUnits(column.levels, column.codes.repeat(width)))
    return written
