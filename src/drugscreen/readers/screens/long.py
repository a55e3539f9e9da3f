"""A screen with a row for each measurement of a drug in a line."""

import numpy as np

from drugscreen.core import headings
from drugscreen.core.errors import SettingError, some
from drugscreen.core.matrix import Matrix
from drugscreen.core.measure_names import parse_name
from drugscreen.core.names import loose, stated
from drugscreen.core.notes import Code, Note, info, warning
from drugscreen.core.replicates import agreements, mean_responses
from drugscreen.core.roles import Role
from drugscreen.core.units import WrittenUnits, concentration_unit
from drugscreen.readers.screens.columns import measure_columns
from drugscreen.readers.screens.experiments import stated_experiments
from drugscreen.readers.screens.rows import refuse_unknown_differences, treatments_in
from drugscreen.readers.screens.units import in_standard_units
from drugscreen.readers.screens.values import on_model_scale, without_infinities
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Rows, unlike_repeats
from drugscreen.readers.tables.numbers import Numbers
from drugscreen.readers.tables.relation_columns import line_remarks, relation_labels
from drugscreen.readers.tables.spare_columns import (
    claim_descriptions,
    claim_figures,
    warn_of_unknown,
)
from drugscreen.settings import Options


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
    written = _written_units(rows, claims, measure)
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


def _written_units(rows: Rows, claims: Claims, measure: str) -> WrittenUnits:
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
