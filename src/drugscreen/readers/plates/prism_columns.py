"""The columns of a table as Prism lays it out: doses first, and then a group for each curve."""

import re
from dataclasses import dataclass, replace

import numpy as np

from drugscreen.core import headings
from drugscreen.core.controls import Kind
from drugscreen.core.dose_headings import is_only_a_unit
from drugscreen.core.grouping import lists_by
from drugscreen.core.names import stated, written
from drugscreen.readers.plates.controls import kind_named
from drugscreen.readers.plates.replicate_headings import Replicate, replicates_in
from drugscreen.readers.screens.columns import measure_columns, recognised_columns
from drugscreen.readers.tables.long import Header
from drugscreen.readers.tables.numbers import Numbers, is_text
from drugscreen.readers.tables.table import used_width
from drugscreen.settings import Options

_FIGURE = r"mean|sd|sem|se|%?cv|n"
_SUBHEADING = re.compile(rf"{_FIGURE}|(replicate|rep|r|experiment|expt?|y)?\W*[1-9]", re.IGNORECASE)
_SUMMARY = re.compile(rf"(?P<subject>.+?)[\s_.:(]+(?P<figure>{_FIGURE})\)?", re.IGNORECASE)
_USUAL_COUNTS = {str(count) for count in range(2, 13)}  # of replicates
_CURVES_FALL = 1 / 3  # of its highest reading; a control that spans so much is a curve


@dataclass(frozen=True)
class CurveColumns:
    """The columns of readings, each with its curve; and those of spreads and counts beside them."""

    readings: dict[int, Replicate]
    spreads: list[int]


def with_subcolumns(header: Header) -> Header:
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


def with_a_dose_heading(header: Header) -> Header:
    """Head a first column such as `nM` or `log M` as one of doses, if no other is."""
    first, *others = header.names
    if header.doses or not is_only_a_unit(first):
        return header
    return replace(header, names=[re.sub(r"([\w/]*\W*)$", r" dose \1", first, count=1), *others])


def curve_columns(header: Header, dose: int, options: Options) -> CurveColumns:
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
