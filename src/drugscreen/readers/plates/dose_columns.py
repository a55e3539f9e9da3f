"""Screens with a column for each dose, or each replicate, which become a row for each well."""

import re

from drugscreen.core import headings
from drugscreen.core.dose_headings import heads_doses
from drugscreen.core.measure import is_signal
from drugscreen.core.names import loose
from drugscreen.readers.plates.controls import kind_named
from drugscreen.readers.plates.dose_text import dose_heading
from drugscreen.readers.plates.melting import Pair, melted, numbering
from drugscreen.readers.plates.replicate_headings import REPEATS, Replicate, replicates_in
from drugscreen.readers.screens.columns import is_read_at_a_dose, measure_columns
from drugscreen.readers.tables.long import Header
from drugscreen.settings import Options

_FEWEST_DOSES = 2
_NUMBERED = re.compile(r"d(?P<before>\d+)(?P<name>\D+)|(?P<stem>\D+)(?P<after>\d+)")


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
        return melted(header, pairs, names)
    if columns := _replicate_columns(header):
        numbers, stems = zip(*(_without_number(header.names[i]) for i in columns), strict=True)
        dose, reading = header.doses[0], stems[0] if is_read_at_a_dose(stems[0]) else "value"
        replicates = [Replicate("", REPEATS.get(stems[0]), number) for number in numbers]
        names = [header.names[dose], options.signal_column or reading]
        in_one_column = [(dose, i) for i in columns]
        return melted(header, in_one_column, names, "replicate", numbering(header, replicates))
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
    labels = numbering(header, [replicates[i] for _, i in pairs])
    return melted(header, pairs, [heading, options.signal_column or "value"], labels=labels)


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
