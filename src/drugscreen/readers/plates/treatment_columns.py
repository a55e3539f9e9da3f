"""Wells with no column of drugs or of readings: Prism's tables, and tables of a single curve."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import median_low

from drugscreen.core import headings
from drugscreen.core.dose_headings import substance_in
from drugscreen.core.errors import some
from drugscreen.core.grouping import lists_by
from drugscreen.core.names import written
from drugscreen.core.notes import Code, Dropped, info
from drugscreen.readers.plates.controls import kind_named
from drugscreen.readers.plates.dose_columns import with_a_row_for_each_dose
from drugscreen.readers.plates.dose_text import drugs_and_doses
from drugscreen.readers.plates.melting import Pair, melted, numbering
from drugscreen.readers.plates.prism_columns import (
    curve_columns,
    with_a_dose_heading,
    with_subcolumns,
)
from drugscreen.readers.plates.replicate_headings import replicates_in
from drugscreen.readers.screens.columns import drug_columns, is_read_at_a_dose, measure_columns
from drugscreen.readers.tables.long import Header, headers
from drugscreen.readers.tables.table import Row, Table, used_width
from drugscreen.settings import Options

UNNAMED_DRUG = "unnamed"
_FEWEST_DOSES = 3  # of a drug, for headings such as `Alpha 10 nM` to be taken as its curve
_MOST_COLUMNS = 5000  # a wider table is a matrix, and its headings are not looked into


def wells_in_columns(table: Table, options: Options, must_be_wells: bool) -> Header | None:
    """Return the header of a table of wells that lacks a column of drugs or of readings, or None.

    Doses in headings may also be a matrix's treatments. They are read as wells if the table
    `must_be_wells`, or if the headings number replicates.
    """
    widths = [used_width(cells) for _, cells in table.top] or [0]
    for header in headers(table, fewest_columns=2):
        if len(header.names) > _MOST_COLUMNS:
            break
        if found := _as_wells(with_a_dose_heading(with_subcolumns(header)), options, must_be_wells):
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
    columns, file = curve_columns(header, dose, options), header.table.file
    subjects = [one.subject for one in columns.readings.values()]
    substance = substance_in(header.names[dose])
    has_drugs = bool(drug_columns(header, options)) or substance not in (None, *subjects)
    has_lines = header.naming(header.find(options.cell_line_column, headings.CELL_LINE))
    labels, reading = numbering(header, list(columns.readings.values())), "value"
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
    return melted(header, pairs, names, "curve", labels, columns.spreads)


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
    has_curves = any(len(doses) >= _FEWEST_DOSES for doses in by_drug.values())
    if not (has_curves and (must_be_wells or has_replicates)) or drug_columns(header, options):
        return None
    columns = [i for i, one in enumerate(subjects) if one in split or kind_named(one, options)]
    parts = [split.get(subjects[i], (subjects[i], "")) for i in columns]
    pairs: list[Pair] = [(dose, i) for (_, dose), i in zip(parts, columns, strict=True)]
    labels = numbering(header, [replicates[i] for i in columns])
    labels["drug"] = [drug for drug, _ in parts]
    return melted(header, pairs, ["dose", options.signal_column or "value"], "treatment", labels)
