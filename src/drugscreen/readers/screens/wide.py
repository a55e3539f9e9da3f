"""A screen as a matrix of lines and drugs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from drugscreen.core.errors import InputError, SettingError, some
from drugscreen.core.matrix import Matrix
from drugscreen.core.measure import UNNAMED
from drugscreen.core.names import loose, loose_with_signs, stated
from drugscreen.core.roles import Role
from drugscreen.core.units import WrittenUnits
from drugscreen.readers.screens.units import in_standard_units
from drugscreen.readers.screens.values import (
    matrix_on_model_scale,
    names_a_concentration,
    without_infinities,
)
from drugscreen.readers.tables.long import Column
from drugscreen.readers.tables.matrix import read_matrix, without_summaries
from drugscreen.readers.tables.matrix_columns import Aside
from drugscreen.readers.tables.numbers import Numbers
from drugscreen.readers.tables.table import Table
from drugscreen.settings import Options

HEAD_IT_LONG = "head its columns `cell_line`, `drug` and `response`"
IF_LONG = "name its columns with `cell_line_column`, `drug_column` and `response_column`"


def read_wide_screen(table: Table, options: Options) -> Matrix:
    """Read a screen that is a matrix. Which of its axes holds the drugs is decided later."""
    _refuse_settings_for_long_tables(table, options)
    numbers = Numbers(table, options.decimal, censoring=True, with_units=True)
    matrix = _without_ignored_columns(table, numbers, options)
    rows, columns = (next(iter(labels.values())) for labels in (matrix.rows, matrix.columns))

    def name_of(i: int) -> str:
        return f"{rows[i // len(columns)]}, {columns[i % len(columns)]}"

    values = _in_standard_units(matrix, numbers, lambda i: f"{table.place()}, {name_of(i)},")
    values = without_infinities(values, numbers, name_of, matrix.notes)
    units = [heading for heading, role in matrix.roles if role is Role.UNIT]
    labels = {heading: names for heading, names in matrix.rows.items() if heading not in units}
    matrix = replace(matrix, values=values.reshape(matrix.values.shape), rows=labels)
    is_concentration = names_a_concentration(table.file.path.name)
    return matrix_on_model_scale(without_summaries(matrix), options, is_concentration)


def _refuse_settings_for_long_tables(table: Table, options: Options) -> None:
    if options.drug_column or options.response_column:
        raise InputError(
            f"{table.place()} has no header with a drug column and a cell line or response "
            f"column; its first row is {some(table.top[0][1], 20)}. If it is a long table, "
            f"{IF_LONG}. If it is a matrix, leave these unset."
        )


def _without_ignored_columns(table: Table, numbers: Numbers, options: Options) -> Matrix:
    """Read the matrix, and refuse a name in `ignore_columns` that it does not have."""
    ignored = {loose_with_signs(name): name for name in options.ignore_columns or ()}
    averaged = list(map(loose, options.average_over or ()))
    relations = [loose(name) for name in (options.groups, options.batches) if name]
    aside = Aside(ignored, other_figures=True, averaged=averaged, relations=relations)
    offers = {"drug_column": f"Or {IF_LONG}."}
    matrix = read_matrix(table, options.decimal, np.float64, HEAD_IT_LONG, numbers, aside, offers)
    found = {loose_with_signs(name) for name, role in matrix.roles if role is Role.IGNORED}
    if absent := [name for key, name in ignored.items() if key not in found]:
        raise InputError(
            f"{table.place()} has no column {absent[0]!r}. Set `ignore_columns` to some of "
            f"{some((name for name, _ in matrix.roles), 30)}."
        )
    return matrix


def _in_standard_units(matrix: Matrix, numbers: Numbers, place: Callable[[int], str]) -> np.ndarray:
    """Return the values as a flat array, with concentrations in µM."""
    flat, written = matrix.values.ravel(), _written_units(matrix, numbers)
    row, column = np.divmod(np.arange(flat.size), matrix.values.shape[1])
    try:  # which of the two axes holds the drugs is not known yet
        return in_standard_units(flat, written, column, UNNAMED, place, matrix.notes)[0]
    except InputError:
        return in_standard_units(flat, written, row, UNNAMED, place, matrix.notes)[0]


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
