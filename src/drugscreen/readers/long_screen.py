"""A screen with a row for each measurement, or for each dose."""

from dataclasses import dataclass

import numpy as np

from drugscreen.errors import InputError, some
from drugscreen.readers import files, headings
from drugscreen.readers.curves import Curve, activity_areas, log_doses
from drugscreen.readers.headings import CELL_LINE, DRUG, DRUG_ID, MEASURE, TISSUE
from drugscreen.readers.long import (
    Header,
    Rows,
    grouped,
    headers,
    load,
    pivot,
    refuse_unlike_repeats,
)
from drugscreen.readers.matrix import Matrix
from drugscreen.readers.measure import UNNAMED, is_readout
from drugscreen.readers.names import loose
from drugscreen.readers.notes import Code, Dropped, Note, Pooled, info
from drugscreen.readers.numbers import Numbers
from drugscreen.readers.response_values import logged_name, vetted
from drugscreen.readers.tables import Table
from drugscreen.readers.treatments import Treatment, tell_apart
from drugscreen.settings import Options


def screen_header(table: Table, options: Options) -> Header | None:
    for header in headers(table):
        others = header.find(options.cell_line_column, CELL_LINE) + header.find(None, CELL_LINE)
        others += header.find(options.response_column, MEASURE)
        if others and header.find(options.drug_column, DRUG):
            return header
    return None


@dataclass(frozen=True)
class _Roles:
    """The columns, by what they say of a row."""

    drug: int
    lines: list[int]
    tissues: list[int]
    measures: list[int]  # the first is used
    metric: list[int]  # each of these three has one column or none
    dose: list[int]
    unit: list[int]
    separating: list[int]
    unknown: list[int]


def _roles(header: Header, options: Options) -> _Roles:
    def named(key: str) -> list[int]:
        given = [name for name in getattr(options, key) or () if name != "all"]
        return [header.require(key, name)[0] for name in given]

    drug = header.require("drug_column", options.drug_column, DRUG)[0]
    tissues, metric = header.find(None, TISSUE), header.like(headings.METRIC)[:1]
    dose, unit = header.like(headings.DOSE), header.like(headings.DOSE_UNIT)[:1]
    if options.dose_column:
        dose = header.require("dose_column", options.dose_column)[:1]
    conditions = header.find(None, DRUG_ID) + header.like(headings.CONDITION)
    harmless = header.like(headings.REPEAT) + header.like(headings.QUALITY) + named("average_over")
    known = [drug, *tissues, *metric, *dose, *unit, *conditions, *harmless, *named("separate_by")]
    wordy, numeric = header.spare(known + header.find(None, (*DRUG, *CELL_LINE, *MEASURE)))

    lines = header.require("cell_line_column", options.cell_line_column, CELL_LINE, wordy)
    lines += [i for i in header.find(None, CELL_LINE) if i not in lines]
    chosen = options.response_column
    if metric and not header.find(chosen):
        chosen = None  # it names one of the metrics
    spare = [i for i in numeric if i not in lines]
    measures = header.require("response_column", chosen, MEASURE, spare)

    everything = "all" in (options.average_over or ())
    separating = [] if everything else [i for i in conditions if i not in harmless]
    separating = [i for i in dict.fromkeys(separating + named("separate_by")) if i != drug]
    dose = [i for i in dose if i not in harmless + separating][:1]
    if not (options.dose_column or is_readout(header.names[measures[0]])):
        dose = []
    if not dose:
        unit = []
    metric = [i for i in metric if i not in harmless + separating]
    used = {drug, *lines, *tissues, *measures, *metric, *dose, *unit, *separating, *harmless}
    used.update(header.find(None, MEASURE))
    unknown = [i for i in range(len(header.names)) if i not in used and not everything]
    return _Roles(drug, lines, tissues[:1], measures, metric, dose, unit, separating, unknown)


def read_long_screen(header: Header, options: Options) -> Matrix:
    table, names, roles = header.table, header.names, _roles(header, options)
    labels, (value, *others) = roles.lines + roles.tissues, roles.measures
    words = [roles.drug, *labels, *roles.metric, *roles.unit, *roles.separating, *roles.unknown]
    numbers = {i: Numbers(table, options.decimal, i == value) for i in (value, *roles.dose)}
    rows = load(header, words, numbers, (roles.drug, labels[0]), files.MAX_VALUES // 10)
    rows.require_names([roles.drug])
    rows.require_names(roles.lines)

    measure = names[value]
    choice = f"The response is the column {measure!r}."
    if others:
        choice += f" `response_column` can choose {some(names[i] for i in others)} instead."
    notes = [*table.file.notes, info(Code.LAYOUT, choice)]
    for i in roles.metric:
        chosen = None if header.find(options.response_column) else options.response_column
        rows, measure = _one_metric(rows, i, chosen, notes)

    line, line_rows = rows.groups(labels)
    drug, treatments = _treatments(rows, roles, notes)
    drugs = [treatment.label for treatment in treatments]
    line_names = {names[i]: rows.words[i].at(line_rows) for i in labels}
    shown = line_names[names[labels[0]]]

    def name_of(row: int) -> str:
        return f"{shown[line[row]]}, {drugs[drug[row]]} (row {rows.numbers[row]})"

    doses = None
    if (roles.dose and is_readout(measure)) or options.dose_column:
        unit = rows.words[roles.unit[0]] if roles.unit else None
        doses = log_doses(rows, rows.values[roles.dose[0]], names[roles.dose[0]], unit)
    keys = [drug, rows.groups(roles.lines)[0]]
    if doses is not None:
        keys.append(np.unique(doses, return_inverse=True)[1])
        if len(grouped(drug, keys[-1])[1]) == len(drugs):
            doses = None  # one dose for each drug makes no curve
    values = vetted(rows.values[value], numbers[value], name_of, measure, options, notes)
    remedy = "add it to `separate_by`, or name it as `dose_column` if it holds doses"
    refuse_unlike_repeats(rows, keys, values, roles.unknown, remedy)

    shape, layout = (len(drugs), len(shown)), "long, a row for each measurement"
    curves: list[Curve] = []
    if doses is None:
        mean, repeats = pivot(drug, line, values, shape)
        if repeats:
            averaged = f"{repeats:,} drug and line pairs were measured more than once and averaged."
            notes.append(Pooled(averaged))
        measure = logged_name(measure, options)
    else:
        mean, curves = activity_areas(
            drug, line, doses, values, table.place(), measure, drugs, shown, notes
        )
        layout, measure = f"long, a row for each {names[roles.dose[0]]!r}", "activity area"
    layout += f"; lines in {names[labels[0]]!r}, drugs in {names[roles.drug]!r}"
    return Matrix(
        source=table.place(),
        values=mean,
        rows={"drug": drugs},
        columns=line_names,
        oriented=True,
        measure=measure,
        notes=notes,
        layout=layout,
        curves=curves,
        treatments=treatments,
    )


def _one_metric(rows: Rows, i: int, chosen: str | None, notes: list[Note]) -> tuple[Rows, str]:
    column = rows.words[i]
    keys = [loose(level) for level in column.levels]
    if chosen:
        wanted = [loose(chosen)]
    elif len(set(keys)) == 1:
        wanted = keys
    else:
        wanted = list(MEASURE)
    if (key := next((key for key in wanted if key in keys), None)) is None:
        raise InputError(
            f"{rows.table.place()}: the column {column.heading!r} names the metric of each row. "
            f"Set `response_column` to one of {some(sorted(column.levels), 30)}."
        )
    name = min(level for level in column.levels if loose(level) == key)
    if rest := sorted(level for level in column.levels if loose(level) != key):
        notes.append(
            Dropped(
                f"Only the rows whose {column.heading!r} is {name!r} are used. `response_column` "
                f"can choose {some(rest)} instead."
            )
        )
    return rows.where(np.equal(keys, key)[column.codes]), name or UNNAMED


def _treatments(rows: Rows, roles: _Roles, notes: list[Note]) -> tuple[np.ndarray, list[Treatment]]:
    """For each row, its place among the distinct treatments; and those."""
    variant, first = rows.groups([roles.drug, *roles.separating])
    columns = {rows.words[i].heading: rows.words[i].at(first) for i in roles.separating}
    of_variant = tell_apart(rows.words[roles.drug].at(first), columns, notes)
    by_label = {treatment.label: treatment for treatment in of_variant}
    position = {label: k for k, label in enumerate(by_label)}
    places = np.array([position[treatment.label] for treatment in of_variant])
    return places[variant], list(by_label.values())
