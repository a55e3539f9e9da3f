"""Screens with a column for each dose, or each replicate, which become a row for each well."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from drugscreen.core import headings, units
from drugscreen.core.measure import is_signal
from drugscreen.core.names import loose, text
from drugscreen.readers.screens.columns import is_read_at_a_dose, measure_columns
from drugscreen.readers.tables.long import Header
from drugscreen.readers.tables.table import Row
from drugscreen.settings import Options

_FEWEST_DOSES = 2
# How numbered columns are headed, and the column that their numbers become.
_REPEATS = dict.fromkeys(("r", "rep", "replicate"), "replicate")
_REPEATS |= dict.fromkeys(("exp", "expt", "experiment"), "experiment")
_DOSE_HEADING = re.compile(
    r"(?P<word>(dose|conc(entration)?)[ _:=]+)?"
    rf"(?P<dose>(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?)[ _(]*(?P<unit>{units.PATTERN})?\)?"
)
_NUMBERED = re.compile(r"d(?P<before>\d+)(?P<name>\D+)|(?P<stem>\D+)(?P<after>\d+)")


def with_a_row_for_each_dose(header: Header, options: Options) -> Header:
    """Return the header of the table rearranged to a row for each well.

    A table that has no doses or replicates in columns is left as it is.
    """
    if options.dose_column or options.signal_column or header.find(options.response_column):
        return header
    if pairs := _paired_columns(header):
        (dose, value), *_ = pairs
        names = [_without_number(header.names[dose])[1], _without_number(header.names[value])[1]]
        return _melted(header, [(d, v) for d, v in pairs], names)
    if replicates := _replicate_columns(header):
        dose, name = header.like(headings.DOSE)[0], _without_number(header.names[replicates[0]])[1]
        names = [header.names[dose], name if is_read_at_a_dose(name) else "value"]
        numbering = _numbering(header, replicates)
        return _melted(header, [(dose, i) for i in replicates], names, "replicate", numbering)

    found = {i: _DOSE_HEADING.fullmatch(units.plain(name)) for i, name in enumerate(header.names)}
    doses = {i: heading for i, heading in found.items() if heading}
    # A matrix with drugs in rows may have numbers for the names of its cell lines.
    has_lines = header.find(options.cell_line_column, headings.CELL_LINE)
    says_so = all(
        heading["unit"] or heading["word"] or heading["dose"] == "0" for heading in doses.values()
    )
    is_summed_up = set(measure_columns(header)) or header.like(headings.DOSE)
    if len(doses) < _FEWEST_DOSES or is_summed_up or not (has_lines or says_so):
        return header
    cells = [
        (f"{heading['dose']} {heading['unit'] or ''}".strip(), i) for i, heading in doses.items()
    ]
    return _melted(header, list(cells), ["dose", "value"])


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
        if number and headings.DOSE.fullmatch(name):
            doses[number] = i
        elif number and (is_read_at_a_dose(name) or is_signal(name)):
            values[number] = i
    if len(doses) < _FEWEST_DOSES or doses.keys() != values.keys():
        return []
    return [(doses[number], values[number]) for number in doses]


def _replicate_columns(header: Header) -> list[int]:
    """Find columns of replicates, such as `rep1` and `rep2`, beside one column of doses."""
    if len(header.like(headings.DOSE)) != 1 or measure_columns(header):
        return []
    stems = {i: _without_number(heading)[1] for i, heading in enumerate(header.names)}
    found = [i for i, stem in stems.items() if stem in _REPEATS or is_read_at_a_dose(stem)]
    return found if len(found) > 1 and len({stems[i] for i in found}) == 1 else []


def _numbering(header: Header, replicates: list[int]) -> dict[str, list[str]]:
    """Return the replicates' numbers as a column, unless they are wells of a named plate or day."""
    numbers, stems = zip(*(_without_number(header.names[i]) for i in replicates), strict=True)
    heading = _REPEATS.get(stems[0])
    patterns = headings.PLATE, headings.EXPERIMENT, headings.DATE
    if not heading or header.find(heading) or any(map(header.like, patterns)):
        return {}
    return {heading: list(numbers)}


def _melted(
    header: Header,
    pairs: list[tuple[int | str, int]],
    names: list[str],
    what: str = "dose",
    labels: dict[str, list[str]] | None = None,
) -> Header:
    """Turn columns into rows. Each pair is a dose, or its column, and the column of its values.

    `labels` are further columns, with a cell for each pair.
    """
    labels = labels or {}
    table, width = header.table, len(header.names)
    used = {column for pair in pairs for column in pair}
    others = [i for i in range(width) if i not in used]
    new_names = [*(header.names[i] for i in others), *labels, *names]

    def rows() -> Iterator[Row]:
        yield header.number, new_names
        for row in table.rows_below(header.number):
            cells: list[Any] = table.fitted(row, width)
            shared = [cells[i] for i in others]
            for (dose, value), *added in zip(pairs, *labels.values(), strict=True):
                if text(cells[value]):  # drugs need not have the same doses
                    well_dose = dose if isinstance(dose, str) else cells[dose]
                    yield row[0], [*shared, *added, well_dose, cells[value]]

    columns = [header.names[value] for _, value in pairs]
    layout = f"a column for each {what}, from {columns[0]!r} to {columns[-1]!r}"
    return Header(replace(table, read=rows, layout=layout), header.number, new_names)
