"""A screen with a row for each measurement, or for each well."""

import numpy as np

from drugscreen import moved
from drugscreen.errors import SettingError, some
from drugscreen.readers import headings
from drugscreen.readers.long import Header, Rows, pivot, unlike_repeats
from drugscreen.readers.matrix import Matrix
from drugscreen.readers.measure_names import parse_name
from drugscreen.readers.names import loose, stated
from drugscreen.readers.notes import Code, Note, Pooled, info, warning
from drugscreen.readers.numbers import Numbers
from drugscreen.readers.replicates import agreements
from drugscreen.readers.response_units import in_standard_units
from drugscreen.readers.response_values import logged_name, vetted
from drugscreen.readers.roles import Claims, Role
from drugscreen.readers.screen_columns import is_read_at_a_dose, measure_columns, screen_columns
from drugscreen.readers.screen_rows import (
    load_screen,
    one_metric,
    refuse_unknown_differences,
    treatments_in,
)
from drugscreen.readers.spare_columns import (
    claim_descriptions,
    claim_figures,
    warn_of_unknown,
    without_failed_rows,
)
from drugscreen.readers.units import WrittenUnits, concentration_unit
from drugscreen.readers.well_rows import read_wells
from drugscreen.readers.wells import Wells
from drugscreen.settings import Options


def read_rows(header: Header, options: Options) -> Matrix | Wells:
    """Read a long screen: as `Wells` if it has readings at doses, and otherwise as a matrix."""
    claims = screen_columns(header, options)
    rows, numbers = load_screen(claims, options)
    notes = list(header.table.file.notes)
    measure = claims.headings(Role.RESPONSE)[0]
    chosen = None if header.find(options.response_column) else options.response_column
    for i in claims.of(Role.METRIC):
        is_of_curves = claims.of(Role.DOSE) and all(map(is_read_at_a_dose, rows.words[i].levels))
        rows, measure = one_metric(rows, i, None if is_of_curves else chosen, notes)
    rows = without_failed_rows(rows, claims, notes)

    named_doses = options.dose_column or options.signal_column
    if claims.of(Role.DOSE) and (named_doses or is_read_at_a_dose(measure)):
        return read_wells(rows, claims, measure, numbers, options, notes)
    if chosen and not claims.of(Role.METRIC):
        header.require("response_column", chosen)
    claims.release(Role.DOSE)  # the metric sums up a curve
    return _read_summaries(rows, claims, measure, numbers, options, notes)


def _read_summaries(
    rows: Rows, claims: Claims, measure: str, numbers: Numbers, options: Options, notes: list[Note]
) -> Matrix:
    names, (response,) = claims.header.names, claims.of(Role.RESPONSE)
    lines, labels = claims.of(Role.CELL_LINE), claims.of(Role.CELL_LINE, Role.TISSUE)
    rows.require_names(claims.of(Role.DRUG))
    rows.require_names(lines)
    choice = f"The response is the column {names[response]!r}."
    if others := [i for i in measure_columns(claims.header) if i in claims.of(Role.FIGURE)]:
        choice += f" `response_column` can choose {some(names[i] for i in others)} instead."
    notes.append(info(Code.LAYOUT, choice))

    line, line_rows = rows.groups(labels)
    drug, treatments = treatments_in(rows, claims, notes)
    drugs = [treatment.label for treatment in treatments]
    line_names = rows.labels(labels, line_rows)
    shown = line_names[names[labels[0]]]

    def name_of(row: int) -> str:
        return f"{shown[line[row]]}, {drugs[drug[row]]} (row {rows.numbers[row]})"

    written = _written_units(rows, claims, measure)
    values, measure = in_standard_units(
        rows.values[response], written, drug, measure, rows.place, notes
    )
    values = vetted(values, numbers, name_of, measure, options, notes)
    _account_for_the_rest(rows, claims, drug, options, notes)

    mean, repeats = pivot(drug, line, values, (len(drugs), len(shown)))
    if repeats:
        averaged = f"{repeats:,} drug and line pairs were measured more than once and averaged."
        notes.append(Pooled(averaged))
    layout = "long, a row for each measurement"
    layout += f"; lines in {names[labels[0]]!r}, drugs in {claims.headings(Role.DRUG)[0]!r}"
    return Matrix(
        source=rows.table.place(),
        values=mean,
        rows={"drug": drugs},
        columns=line_names,
        oriented=True,
        measure=logged_name(measure, options),
        notes=notes,
        layout=layout,
        treatments=treatments,
        roles=claims.listing(),
        agreements=agreements(drugs, drug, line, values) if repeats else {},
    )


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


moved.keep_old_names(__name__)
