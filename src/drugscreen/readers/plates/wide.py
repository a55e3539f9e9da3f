"""Tables with a column for each dose, replicate or treatment, which become a row for each well."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median_low
from typing import Any

import numpy as np

from drugscreen.core import headings
from drugscreen.core.headings import heads_doses, is_only_a_unit, substance_in
from drugscreen.core.measure import is_signal
from drugscreen.core.names import loose, stated, text, used_width, written
from drugscreen.core.notes import Code, Dropped, info, some
from drugscreen.core.statistics import lists_by
from drugscreen.core.treatments import Kind
from drugscreen.readers.plates.labels import (
    REPEATS,
    Replicate,
    dose_heading,
    drugs_and_doses,
    kind_named,
    replicates_in,
)
from drugscreen.readers.screens.columns import (
    drug_columns,
    is_read_at_a_dose,
    measure_columns,
    recognised_columns,
)
from drugscreen.readers.tables.long import Header, headers
from drugscreen.readers.tables.numbers import Numbers, is_text
from drugscreen.readers.tables.table import Row, Table
from drugscreen.settings import Options

Pair = tuple[int | str, int]  # a dose, or its column; and the column of its readings

_FEWEST_DOSES = 2
_NUMBERED = re.compile(r"d(?P<before>\d+)(?P<name>\D+)|(?P<stem>\D+)(?P<after>\d+)")

_FIGURE = r"mean|sd|sem|se|%?cv|n"
_SUBHEADING = re.compile(rf"{_FIGURE}|(replicate|rep|r|experiment|expt?|y)?\W*[1-9]", re.IGNORECASE)
_SUMMARY = re.compile(rf"(?P<subject>.+?)[\s_.:(]+(?P<figure>{_FIGURE})\)?", re.IGNORECASE)
_USUAL_COUNTS = {str(count) for count in range(2, 13)}  # of replicates
_CURVES_FALL = 1 / 3  # of its highest reading; a control that spans so much is a curve

UNNAMED_DRUG = "unnamed"
_FEWEST_OF_A_DRUG = 3  # doses, for headings such as `Alpha 10 nM` to be taken as its curve
_MOST_COLUMNS = 5000  # a wider table is a matrix, and its headings are not looked into


def _melted(
    header: Header,
    pairs: Sequence[Pair],
    names: list[str],
    what: str = "dose",
    labels: dict[str, list[str]] | None = None,
    unused: Sequence[int] = (),
) -> Header:
    """Return the header of the table with a row for each pair. `names` head its two columns.

    `labels` are further columns, with a cell for each pair. A reading that Prism has marked as
    excluded, with a star, becomes a missing one.
    """
    labels = labels or {}
    table, width = header.table, len(header.names)
    used = {*unused, *(column for pair in pairs for column in pair)}
    others = [i for i in range(width) if i not in used]
    new_names = [*(header.names[i] for i in others), *labels, *names]

    def rows() -> Iterator[Row]:
        yield header.number, new_names
        for row in table.rows_below(header.number):
            cells: list[Any] = table.fitted(row, width)
            shared = [cells[i] for i in others]
            for (dose, value), *added in zip(pairs, *labels.values(), strict=True):
                if reading := text(cells[value]):  # drugs need not have the same doses
                    well_dose = dose if isinstance(dose, str) else cells[dose]
                    is_excluded = reading.endswith("*") and reading[-2:-1].isdigit()
                    yield row[0], [*shared, *added, well_dose, "" if is_excluded else cells[value]]

    columns = [name for _, value in pairs if (name := header.names[value])]
    layout = f"a column for each {what}, from {columns[0]!r} to {columns[-1]!r}"
    return Header(replace(table, read=rows, layout=layout), header.number, new_names)


def _numbering(header: Header, replicates: Sequence[Replicate]) -> dict[str, list[str]]:
    """Return the replicates' numbers as a column, unless they are wells of a named plate or day."""
    heading = next((one.kind for one in replicates if one.kind), None)
    patterns = headings.PLATE, headings.EXPERIMENT, headings.DATE
    if not heading or header.find(heading) or any(map(header.like, patterns)):
        return {}
    return {heading: [one.number for one in replicates]}


def with_a_row_for_each_dose(header: Header, options: Options) -> Header:
    """Return the header of the table rearranged to a row for each well.

    A table that has no doses or replicates in columns is left as it is.
    """
    named = header.find(options.response_column) or header.find(options.signal_column)
    if options.dose_column or named:
        return header
    if pairs := _paired_columns(header):
        (dose, value), *_ = pairs
        names = [_without_number(header.names[dose])[1], _without_number(header.names[value])[1]]
        return _melted(header, pairs, names)
    if columns := _replicate_columns(header):
        numbers, stems = zip(*(_without_number(header.names[i]) for i in columns), strict=True)
        dose, reading = header.doses[0], stems[0] if is_read_at_a_dose(stems[0]) else "value"
        replicates = [Replicate("", REPEATS.get(stems[0]), number) for number in numbers]
        names = [header.names[dose], options.signal_column or reading]
        in_one_column = [(dose, i) for i in columns]
        return _melted(header, in_one_column, names, "replicate", _numbering(header, replicates))
    return _from_doses_in_headings(header, options) or header


def _from_doses_in_headings(header: Header, options: Options) -> Header | None:
    """Rearrange columns such as `0.1`, `10 nM` or `10 nM rep2`, if it has any."""
    replicates = replicates_in(header.names)
    doses = {i: found for i, one in enumerate(replicates) if (found := dose_heading(one.subject))}
    # A matrix with drugs in rows may have numbers for the names of its cell lines.
    has_lines = header.find(options.cell_line_column, headings.CELL_LINE)
    says_so = all(found.has_unit or found.drug or found.dose == "0" for found in doses.values())
    is_summed_up = measure_columns(header) or header.doses
    distinct = {found.dose for found in doses.values()}
    if len(distinct) < _FEWEST_DOSES or is_summed_up or not (has_lines or says_so):
        return None

    pairs: list[Pair] = [(found.dose, i) for i, found in doses.items()]
    subjects = [one.subject for one in replicates]
    for i, subject in enumerate(subjects):  # a single column of controls is their average
        if subjects.count(subject) > 1 and kind_named(subject, options):
            pairs.append((subject, i))
    # A word before the doses may say that they are logarithms.
    heading = next((found.drug for found in doses.values() if found.drug), "dose")
    labels = _numbering(header, [replicates[i] for _, i in pairs])
    return _melted(header, pairs, [heading, options.signal_column or "value"], labels=labels)


def _without_number(heading: str) -> tuple[str, str]:
    """Split a numbered heading: `D1_CONC` and `conc1` both give ("1", "conc")."""
    found = _NUMBERED.fullmatch(loose(heading))
    return (
        (found["before"] or found["after"], found["name"] or found["stem"]) if found else ("", "")
    )


def _paired_columns(header: Header) -> list[tuple[int, int]]:
    """Find pairs of a dose column and a value column, such as `D1_CONC` and `D1_INTENSITY`."""
    doses, values = {}, {}
    for i, heading in enumerate(header.names):
        number, name = _without_number(heading)
        if number and heads_doses(name):
            doses[number] = i
        elif number and (is_read_at_a_dose(name) or is_signal(name)):
            values[number] = i
    if len(doses) < _FEWEST_DOSES or doses.keys() != values.keys():
        return []
    return [(doses[number], values[number]) for number in doses]


def _replicate_columns(header: Header) -> list[int]:
    """Find columns of replicates, such as `rep1` and `rep2`, beside one column of doses."""
    stems = {i: _without_number(heading)[1] for i, heading in enumerate(header.names)}
    found = [i for i, stem in stems.items() if stem in REPEATS or is_read_at_a_dose(stem)]
    if len(header.doses) != 1 or measure_columns(header):
        return []
    return found if len(found) > 1 and len({stems[i] for i in found}) == 1 else []


@dataclass(frozen=True)
class CurveColumns:
    """The columns of readings, each with its curve; and those of spreads and counts beside them."""

    readings: dict[int, Replicate]
    spreads: list[int]


def _with_subcolumns(header: Header) -> Header:
    """Widen a header to its rows, as replicates may be unheaded, and join any subheadings."""
    rows = dict(header.table.top)
    own, below = rows[header.number], [row for row in rows.items() if row[0] > header.number]
    if len(header.names) > len(own) or not below:  # as R writes it
        return header
    width = min(max(used_width(cells) for _, cells in below), len(own))
    names = header.names + [""] * (width - len(header.names))
    number, second = below[0][0], [*map(written, below[0][1]), *[""] * len(names)][: len(names)]
    subheadings = [cell for cell in second[1:] if cell]
    has_two_rows = second[0] in ("", names[0]) and all(map(_SUBHEADING.fullmatch, subheadings))
    if not (has_two_rows and len(subheadings) > 1):
        return replace(header, names=names)
    for i in range(1, len(names)):
        names[i] = names[i] or names[i - 1]
    joined = [f"{a} {b}".strip() if a != b else a for a, b in zip(names, second, strict=True)]
    return Header(header.table, number, joined)


def _with_a_dose_heading(header: Header) -> Header:
    """Head a first column such as `nM` or `log M` as one of doses, if no other is."""
    first, *others = header.names
    if header.doses or not is_only_a_unit(first):
        return header
    return replace(header, names=[re.sub(r"([\w/]*\W*)$", r" dose \1", first, count=1), *others])


def _curve_columns(header: Header, dose: int, options: Options) -> CurveColumns:
    """Return the columns of numbers that stand beside the doses, and have no other role."""
    columns = _columns_of_numbers(header, dose, options)
    found = dict(zip(columns, replicates_in([header.names[i] for i in columns]), strict=True))
    spreads = []
    for i, replicate in found.items():
        if summary := _SUMMARY.fullmatch(replicate.subject):
            found[i] = Replicate(summary["subject"])
            spreads += [] if summary["figure"].lower() == "mean" else [i]

    readings: dict[int, Replicate] = {}
    for subject, group in lists_by(lambda i: found[i].subject, found).items():
        if _is_mean_sd_and_count(header, group):
            spreads += [i for i in group[1:] if i not in spreads]
        if kind_named(subject, options) in (Kind.VEHICLE, Kind.UNTREATED):
            subject += " curve" if _falls_as_a_curve(header, group[0], options) else ""
        readings |= {i: found[i]._replace(subject=subject) for i in group if i not in spreads}
    return CurveColumns(readings, spreads)


def _columns_of_numbers(header: Header, dose: int, options: Options) -> list[int]:
    named = [*(options.ignore_columns or ()), *(options.separate_by or ()), options.drug_column]
    of_names = header.find(None, (*headings.DRUG, *headings.CELL_LINE))
    of_names += header.like(headings.FURTHER_DRUG)
    # A curve may be called `Control`, `Treatment` or `viability`.
    may_be_curves = {*measure_columns(header), *set(of_names) - set(header.naming(of_names))}
    may_be_curves |= {i for i, name in enumerate(header.names) if kind_named(name, options)}
    may_be_curves |= {i for i, name in enumerate(header.names) if not name and i > dose}
    spoken_for = {*recognised_columns(header), *of_names} - may_be_curves
    spoken_for |= {dose, *(i for name in named for i in header.find(name))}

    def holds_numbers(column: int) -> bool:
        cells = list(filter(stated, header.first_cells(column)))
        return not all(map(is_text, cells)) or not cells

    return [i for i in range(len(header.names)) if i not in spoken_for and holds_numbers(i)]


def _is_mean_sd_and_count(header: Header, group: list[int]) -> bool:
    """Prism leaves these three unheaded. They are known by the count, which hardly varies."""
    counts = set(filter(None, header.first_cells(group[-1])))
    return len(group) == 3 and 0 < len(counts) <= 2 and counts <= _USUAL_COUNTS


def _falls_as_a_curve(header: Header, column: int, options: Options) -> bool:
    """A column `Control` may be the vehicle's wells, or the curve of cells that are the control."""
    cells = [cell for cell in header.first_cells(column) if stated(cell) and not is_text(cell)]
    numbers = Numbers(header.table, options.decimal, with_units=True)
    values = numbers.read_column(cells, [header.number] * len(cells), header.names[column])
    return len(values) > 1 and bool(np.ptp(values) > _CURVES_FALL * np.abs(values).max())


def wells_in_columns(table: Table, options: Options, must_be_wells: bool) -> Header | None:
    """Return the header of a table of wells that lacks a column of drugs or of readings, or None.

    Doses in headings may also be a matrix's treatments. They are read as wells if the table
    `must_be_wells`, or if the headings number replicates.
    """
    widths = [used_width(cells) for _, cells in table.top] or [0]
    for header in headers(table, fewest_columns=2):
        if len(header.names) > _MOST_COLUMNS:
            break
        if found := _as_wells(
            _with_a_dose_heading(_with_subcolumns(header)), options, must_be_wells
        ):
            return found
        if len(header.names) >= max(median_low(widths), 3):  # titles are narrower
            break
    return None


def _as_wells(header: Header, options: Options, must_be_wells: bool) -> Header | None:
    if doses := header.find(options.dose_column) or header.doses:
        return _beside_doses(header, doses[0], options)
    if found := _from_treatments_in_headings(header, options, must_be_wells):
        return found
    if header.find(options.cell_line_column, headings.CELL_LINE) and not must_be_wells:
        return None
    found = with_a_row_for_each_dose(header, options)
    return None if found is header else found


def with_a_column_of_drugs(header: Header, options: Options) -> Header:
    """Give the wells a drug if no column names one: that in the doses' heading, or `unnamed`."""
    if drug_columns(header, options):
        return header
    table, named = header.table, (substance_in(header.names[i]) for i in header.doses)
    drug, names = next(filter(None, named), UNNAMED_DRUG), ["drug", *header.names]

    def rows() -> Iterator[Row]:
        yield header.number, names
        for row in table.rows_below(header.number):
            yield row[0], [drug, *table.fitted(row, len(header.names))]

    return Header(replace(table, read=rows), header.number, names)


def _beside_doses(header: Header, dose: int, options: Options) -> Header | None:
    """Read the columns beside one of doses: as the readings, replicates, or several curves."""
    cells = (cells[dose] for _, cells in header.table.rows_below(header.number) if cells[dose:])
    if len({written(cell) for cell in cells if any(map(str.isdigit, str(cell)))}) < 2:
        return None
    if header.find(options.signal_column):
        return header
    if measures := measure_columns(header):
        name = header.names[measures[0]]
        subjects = [one.subject for one in replicates_in(header.names)]
        if is_read_at_a_dose(name) and subjects.count(name) == 1:
            return header
        # Without cell lines, `Sensitive` and `Resistant` are curves, and no measure.
        if not is_read_at_a_dose(name) and header.naming(header.find(None, headings.CELL_LINE)):
            return None
    elif (found := with_a_row_for_each_dose(header, options)) is not header:
        return found
    return _from_curves(header, dose, options)


def _from_curves(header: Header, dose: int, options: Options) -> Header | None:
    """Rearrange a table whose columns are drugs; or cell lines, if the drug is named elsewhere."""
    columns, file = _curve_columns(header, dose, options), header.table.file
    subjects = [one.subject for one in columns.readings.values()]
    substance = substance_in(header.names[dose])
    has_drugs = bool(drug_columns(header, options)) or substance not in (None, *subjects)
    has_lines = header.naming(header.find(options.cell_line_column, headings.CELL_LINE))
    labels, reading = _numbering(header, list(columns.readings.values())), "value"
    if not subjects or not all(subjects) or (has_drugs and has_lines):
        return None

    if len(set(subjects)) == 1 and is_read_at_a_dose(subjects[0]):
        reading = subjects[0]
    else:
        labels["cell_line" if has_drugs else "drug"] = subjects
        text = (
            f"{file.path.name}: {len(subjects)} columns are read as the "
            f"{'cell lines' if has_drugs else 'drugs'} {some(dict.fromkeys(subjects), 30)}."
        )
        file.notes.append(info(Code.LAYOUT, text))
    if columns.spreads:
        text = f"{len(columns.spreads)} columns hold spreads or counts. Only their means are used."
        file.notes.append(Dropped(f"{file.path.name}: {text}"))
    pairs: list[Pair] = [(dose, i) for i in columns.readings]
    names = [header.names[dose], options.signal_column or reading]
    return _melted(header, pairs, names, "curve", labels, columns.spreads)


def _from_treatments_in_headings(
    header: Header, options: Options, must_be_wells: bool
) -> Header | None:
    """Rearrange columns such as `Alpha 10 nM_2` and `DMSO_2`, or return None if there are none."""
    replicates = replicates_in(header.names)
    subjects = [one.subject for one in replicates]
    split = {subject: one for subject, one in drugs_and_doses(subjects).items() if one.has_unit}
    treated = {subject: one for subject, one in split.items() if not kind_named(one.drug, options)}
    by_drug = lists_by(lambda found: found.drug, set(treated.values()))
    has_replicates = any(subjects.count(subject) > 1 for subject in treated)
    has_curves = any(len(doses) >= _FEWEST_OF_A_DRUG for doses in by_drug.values())
    if not (has_curves and (must_be_wells or has_replicates)) or drug_columns(header, options):
        return None
    columns = [i for i, one in enumerate(subjects) if one in split or kind_named(one, options)]
    parts = [split.get(subjects[i], (subjects[i], "")) for i in columns]
    pairs: list[Pair] = [(dose, i) for (_, dose), i in zip(parts, columns, strict=True)]
    labels = _numbering(header, [replicates[i] for i in columns])
    labels["drug"] = [drug for drug, _ in parts]
    return _melted(header, pairs, ["dose", options.signal_column or "value"], "treatment", labels)
