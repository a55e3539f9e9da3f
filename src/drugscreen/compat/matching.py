"""Reading and matching lines, tissues, drugs and alterations, in forms that no step now needs."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from drugscreen.cohort.drugs.treatments import treatments_of
from drugscreen.cohort.genes.alterations import alterations_by_file, side_by_side
from drugscreen.cohort.lines.axis import LineAxis
from drugscreen.cohort.lines.ids import LineTable
from drugscreen.cohort.lines.known import KnownLines
from drugscreen.cohort.lines.matching import Match, match_lines
from drugscreen.cohort.lines.tissues import from_file, from_table, settle
from drugscreen.cohort.reference import Reference
from drugscreen.cohort.screen import Lookups, Screen
from drugscreen.cohort.second_screen import read_second_screen
from drugscreen.core.headings import CELL_LINE, TISSUE
from drugscreen.core.matrix import Matrix, find_labels
from drugscreen.core.names import loose, stated
from drugscreen.core.notes import Note
from drugscreen.core.roles import ColumnRoles
from drugscreen.readers.annotations.cell_lines import read_tissue_table
from drugscreen.settings import Options


def tissues_of(axis: LineAxis, names: list[str], given: Mapping[str, str]) -> dict[str, str]:
    """Map each column's name to its tissue: from `given`, a CCLE name, or a tissue column."""
    table = LineTable({"cell_line": list(given), "tissue": list(given.values())})
    sources = [from_table(table, axis, axis.lines), *from_file(axis, axis.lines)]
    return dict(zip(names, settle(axis.lines, sources, []), strict=True))


def read_reference(
    paths: dict[str, Path],
    main: Screen,
    expression: Matrix,
    lookups: Lookups,
    options: Options,
    log_expression: bool,
    columns: dict[str, ColumnRoles] | None = None,
) -> tuple[Reference, KnownLines, list[Note]]:
    """Read the reference screen. Return it, its lines' names and ids, and notes."""
    second = read_second_screen(paths, main, expression, lookups, options, log_expression, columns)
    return second.reference, second.lines, second.notes


def read_alterations(
    paths: Mapping[str, Path],
    axes: Sequence[LineAxis],
    known: KnownLines,
    options: Options,
    notes: list[Note],
) -> tuple[list[str], np.ndarray]:
    """Read all files of alterations. Return the features' names, and lines × features."""
    return side_by_side(alterations_by_file(paths, axes, known, options, notes), len(known.ids))


def read_tissues(path: Path, encoding: str | None) -> dict[str, str]:
    """Read a table of tissues as a mapping from each name and id to its tissue."""
    columns = read_tissue_table(path, encoding)
    tissues = list(map(stated, find_labels(columns, TISSUE) or []))
    names = [column for heading, column in columns.items() if loose(heading) in CELL_LINE]
    return dict(
        filter(all, (pair for column in names for pair in zip(column, tissues, strict=True)))
    )


def match_names(expression: Iterable[str], response: Iterable[str]) -> list[Match]:
    """Match cell lines by their names alone."""
    return match_lines(*({name: {} for name in names} for names in (expression, response)))


def drug_names(axis: LineAxis, options: Options, notes: list[Note]) -> list[str]:
    """Return the label of each of a screen's rows."""
    return [treatment.label for treatment in treatments_of(axis, options, notes)]
