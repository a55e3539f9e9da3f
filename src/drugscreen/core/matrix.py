"""A table of numbers with labelled rows and columns, as every reader returns it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from drugscreen.core.measure import Measure
from drugscreen.core.names import loose
from drugscreen.core.notes import Note
from drugscreen.core.replicates import Agreement
from drugscreen.core.roles import ColumnRoles
from drugscreen.core.treatments import Treatment

Labels = dict[str, list[str]]  # by heading: an axis may have names, ids and annotations
Remarks = dict[str, dict[str, set[str]]]  # by heading, the cells that stand beside each name

LARGEST_USUAL_LOG = 25  # that expression on a log scale reaches
_FEWEST_TO_TELL = 1000  # genes, among which some TPM or count is surely larger


@dataclass(frozen=True)
class Matrix:
    """Numbers with labelled rows and columns, and what was learnt in reading them.

    If `oriented`, the rows are known to be genes or drugs, and the columns cell lines.
    """

    source: str
    values: np.ndarray
    rows: Labels
    columns: Labels
    oriented: bool = False
    measure: str | None = None  # its name in the file; `cohort.direction` makes a Measure of it
    notes: list[Note] = field(default_factory=list)
    layout: str = ""  # in words, if it is not a plain matrix
    curves: list[dict[str, Any]] = field(default_factory=list)  # a sample, from raw doses
    turned: bool = False  # whether its rows are the file's columns
    treatments: list[Treatment] = field(default_factory=list)  # of a long screen's rows
    roles: ColumnRoles = field(default_factory=list)
    known_measure: Measure | None = None  # if we worked it out, and need not go by its name
    agreements: dict[str, Agreement] = field(default_factory=dict)  # of replicates, by drug
    lists_variants: bool = False  # so a gene that it lacks is wild type
    is_logged: bool = False  # if it is expression that is known to be
    remarks: Remarks = field(default_factory=dict)  # unused columns, which may yet mark batches

    def orientations(self) -> list[Self]:
        """Return the matrix, and its transpose unless it is known to be the right way round."""
        turned = replace(self, values=self.values.T, rows=self.columns, columns=self.rows)
        return [self] if self.oriented else [self, replace(turned, turned=not self.turned)]


def looks_logged(values: np.ndarray) -> bool:
    """Return whether many genes' expression is all too low to be TPM or counts."""
    return len(values) >= _FEWEST_TO_TELL and bool(np.fmax.reduce(values, None) < LARGEST_USUAL_LOG)


def find_labels(labels: Labels, headings: Sequence[str]) -> list[str] | None:
    """Return the labels under the first of these loose headings that is there, or None."""
    by_heading = {loose(heading): names for heading, names in labels.items()}
    return next((by_heading[heading] for heading in headings if heading in by_heading), None)


def add_remarks(remarks: Remarks, heading: str, names: Iterable[str], cells: Iterable[str]) -> None:
    """Record that each of these cells of the column `heading` stands beside that name."""
    beside = remarks.setdefault(heading, {})
    for name, cell in zip(names, cells, strict=True):
        beside.setdefault(name, set()).add(cell)
