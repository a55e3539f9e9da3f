"""A screen of responses: with a row for each measurement, or as a matrix of lines and drugs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from drugscreen.core import headings
from drugscreen.core.matrix import Matrix, Role
from drugscreen.core.measure import UNNAMED, parse_name
from drugscreen.core.names import loose, loose_with_signs, stated
from drugscreen.core.notes import Code, InputError, Note, SettingError, info, some, warning
from drugscreen.core.replicates import agreements, mean_responses
from drugscreen.core.units import WrittenUnits, concentration_unit
from drugscreen.readers.screens.columns import (
    measure_columns,
    refuse_unknown_differences,
    stated_experiments,
    treatments_in,
)
from drugscreen.readers.screens.values import (
    in_standard_units,
    matrix_on_model_scale,
    names_a_concentration,
    on_model_scale,
    without_infinities,
)
from drugscreen.readers.tables.columns import (
    Claims,
    claim_descriptions,
    claim_figures,
    line_remarks,
    relation_labels,
    warn_of_unknown,
)
from drugscreen.readers.tables.long import Column, Rows, unlike_repeats
from drugscreen.readers.tables.matrix import Aside, read_matrix, without_summaries
from drugscreen.readers.tables.numbers import Numbers
from drugscreen.readers.tables.table import Table
from drugscreen.settings import Options

HEAD_IT_LONG = "head its columns `cell_line`, `drug` and `response`"
IF_LONG = "name its columns with `cell_line_column`, `drug_column` and `response_column`"


def read_summaries(
    rows: Rows, claims: Claims, measure: str, numbers: Numbers, options: Options, notes: list[Note]
) -> Matrix:
    """Turn the loaded rows of a screen into drugs × lines. Repeated rows are averaged."""
    _settle_columns(rows, claims, options, notes)
    labels = claims.of(Role.CELL_LINE, Role.TISSUE)
    line, line_rows = rows.groups(labels)
    drug, treatments = treatments_in(rows, claims, notes)
    drugs, lines = [one.label for one in treatments], rows.words[labels[0]].at(line_rows)

    def name_of(row: int) -> str:
        return f"{lines[line[row]]}, {drugs[drug[row]]} (row {rows.numbers[row]})"

    values = rows.values[claims.of(Role.RESPONSE)[0]]
    written = _units_of_rows(rows, claims, measure)
    values, measure = in_standard_units(values, written, drug, measure, rows.place, notes)
    values = without_infinities(values, numbers, name_of, notes)
    values, is_logged = on_model_scale(values, rows.table.place(), name_of, measure, options, notes)
    relations = relation_labels(rows, claims, line, drug, options)
    _account_for_the_rest(rows, claims, drug, options, notes)
    mean = mean_responses(drug, line, values, (len(drugs), len(lines)), notes)
    experiments = stated_experiments(rows, claims, np.isfinite(values))

    of_lines, of_drugs = claims.header.names[labels[0]], claims.headings(Role.DRUG)[0]
    return Matrix(
        source=rows.table.place(),
        values=mean,
        rows={"drug": drugs},
        columns=rows.labels(labels, line_rows) | relations,
        oriented=True,
        measure=f"ln {measure}" if is_logged else measure,
        notes=notes,
        layout=f"long, a row for each measurement; lines in {of_lines!r}, drugs in {of_drugs!r}",
        treatments=treatments,
        roles=claims.listing(),
        remarks=line_remarks(rows, claims, line, drug),
        agreements=agreements(
            drugs, drug, line, values, experiments.codes if experiments else None
        ),
    )


def _settle_columns(rows: Rows, claims: Claims, options: Options, notes: list[Note]) -> None:
    """Require the columns of a screen without wells, and note which of them is the response."""
    header, chosen = claims.header, options.response_column
    if chosen and not (header.find(chosen) or claims.of(Role.METRIC)):
        header.require("response_column", chosen)
    claims.release(Role.DOSE)  # the metric sums up a curve
    rows.require_names(claims.of(Role.DRUG))
    rows.require_names(claims.of(Role.CELL_LINE))
    choice = f"The response is the column {claims.headings(Role.RESPONSE)[0]!r}."
    if others := [header.names[i] for i in measure_columns(header) if i in claims.of(Role.FIGURE)]:
        choice += f" `response_column` can choose {some(others)} instead."
    notes.append(info(Code.LAYOUT, choice))


def _units_of_rows(rows: Rows, claims: Claims, measure: str) -> WrittenUnits:
    """Find each response's unit: in its cell, or else in a column, or else in the heading."""
    header, parsed = claims.header, parse_name(measure)
    is_concentration = not parsed or parsed.quantity.is_concentration
    in_name = parsed.unit if parsed and is_concentration else None
    written = rows.units[claims.of(Role.RESPONSE)[0]]

    subjects = {"", "standard", "value", "response", "result", loose(measure)}
    subjects |= {parsed.spelling} if parsed else set()
    if not header.like(headings.DOSE) + header.like(headings.DOSE_RANGE):
        subjects |= {"conc", "concentration", "dose"}
    for i in claims.free(header.like(headings.UNIT)):
        column = rows.words[i]
        names = list(map(stated, column.levels))
        used = {concentration_unit(names[code]) for code in np.unique(column.codes) if names[code]}
        subject = loose(column.heading).rpartition("unit")[0]
        if subject not in subjects or (any(used) and not is_concentration):
            continue
        if in_name and used - {concentration_unit(in_name)}:
            raise SettingError(
                f"{rows.table.place()}: {measure!r} names its unit, but the column "
                f"{column.heading!r} has {some(sorted(column.levels))}.",
                edit="Take the unit out of the one that is wrong.",
                ignore_columns="If the column is of something else, add it to `ignore_columns`.",
            )
        claims.claim(Role.UNIT, [i])
        written = written.filled_from(WrittenUnits(names, column.codes))
    return written.filled_from(WrittenUnits.same(in_name, len(rows.numbers)))


def _account_for_the_rest(
    rows: Rows, claims: Claims, drug: np.ndarray, options: Options, notes: list[Note]
) -> None:
    """Give the remaining columns a role, and refuse any that tells repeats apart."""
    keys = [drug, rows.groups(claims.of(Role.CELL_LINE))[0]]
    ranges = claims.claim(Role.DOSE_RANGE, claims.header.like(headings.DOSE_RANGE))
    claim_descriptions(rows, claims, keys)
    claim_figures(rows, claims, drug)
    refuse_unknown_differences(rows, claims, keys, options)
    warn_of_unknown(claims, notes)

    values = rows.values[claims.of(Role.RESPONSE)[0]]
    if differing := [column.heading for column, _ in unlike_repeats(rows, keys, values, ranges)]:
        text = (
            f"some repeats that are averaged were tested at other doses, by {some(differing)}. "
            "An area depends on those; `separate_by` would keep such repeats apart."
        )
        notes.append(warning(Code.COLUMNS, text))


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
    named = options.groups, options.batches, *options.covariate_columns
    relations = [loose(name) for name in named if name]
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
    flat, written = matrix.values.ravel(), _units_of_matrix(matrix, numbers)
    row, column = np.divmod(np.arange(flat.size), matrix.values.shape[1])
    try:  # which of the two axes holds the drugs is not known yet
        return in_standard_units(flat, written, column, UNNAMED, place, matrix.notes)[0]
    except InputError:
        return in_standard_units(flat, written, row, UNNAMED, place, matrix.notes)[0]


def _units_of_matrix(matrix: Matrix, numbers: Numbers) -> WrittenUnits:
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
