"""What a reader returns: labelled numbers, and the role of each of the file's columns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Self

import numpy as np

from drugscreen.core.measure import Measure
from drugscreen.core.names import loose
from drugscreen.core.notes import Note, some
from drugscreen.core.replicates import Agreement
from drugscreen.core.treatments import Treatment

Labels = dict[str, list[str]]  # by heading: an axis may have names, ids and annotations
Remarks = dict[str, dict[str, set[str]]]  # by heading, the cells that stand beside each name

LARGEST_USUAL_LOG = 25  # that expression on a log scale reaches
_FEWEST_TO_TELL = 1000  # genes, among which some TPM or count is surely larger


class Role(StrEnum):
    """What a column holds, in the words that `check` prints."""

    CELL_LINE = "cell line"
    TISSUE = "tissue"
    GROUP = "group of related lines"
    BATCH = "batch"
    GENE = "gene"
    DRUG = "drug"
    FURTHER_DRUG = "combined drug"
    FURTHER_DOSE = "its dose"
    CONDITION = "id or condition"
    LABEL = "label"

    RESPONSE = "response"
    VALUES = "values"
    METRIC = "metric"
    UNIT = "unit"
    VARIANT_CLASS = "variant class"
    MUTATED = "whether mutated"

    DOSE = "dose"
    DOSE_UNIT = "dose unit"
    PLATE = "plate"
    WELL = "well"
    WELL_TYPE = "kind of well"
    VEHICLE = "vehicle's signal"
    BLANK = "blank's signal"
    DAY_0 = "signal on day 0"

    EXPERIMENT = "experiment"
    DATE = "date"
    REPLICATE = "replicate"
    QUALITY = "quality flag"

    FIGURE = "other figure"
    DOSE_RANGE = "doses tested"
    NOTE = "note"
    IGNORED = "in `ignore_columns`"
    UNKNOWN = "not understood"


LEFT_ASIDE = (Role.FIGURE, Role.DOSE_RANGE, Role.NOTE, Role.IGNORED, Role.UNKNOWN)
IN_USE = tuple(role for role in Role if role not in LEFT_ASIDE)
ColumnRoles = list[tuple[str, Role]]  # each heading, in the file's order

_MOST_VALUES, _MOST_OTHERS = 8, 200  # headings shown for a role
MOST_LEFT_ASIDE = 12  # columns of one file that the terminal names
IN_FULL = "Left aside, in full"


def listing_of(headings: Sequence[str], roles: Iterable[Role]) -> ColumnRoles:
    """Pair each heading with its role. A column with no heading goes by its number."""
    names = (heading or f"column {i + 1}" for i, heading in enumerate(headings))
    return list(zip(names, roles, strict=True))


def left_aside(files: Mapping[str, ColumnRoles], listed_in: str) -> dict[str, list[str]]:
    """Return a checklist's lines on the columns that are not used.

    A file with many gets a count, and their names go under the heading `IN_FULL`, which the
    terminal does not show. `listed_in` says where that can be read.
    """
    lines, in_full = [], []
    for key, roles in files.items():
        count = sum(role in LEFT_ASIDE for _, role in roles)
        named = roles_in_words({key: roles}, LEFT_ASIDE)
        if count > MOST_LEFT_ASIDE:
            in_full += named
            named = [f"`{key}`: {count:,} columns, which {listed_in} lists."]
        lines += named
    return {"Left aside": lines or ["No column."], **({IN_FULL: in_full} if in_full else {})}


def roles_in_words(
    files: Mapping[str, ColumnRoles], shown: Sequence[Role], most: int = _MOST_OTHERS
) -> list[str]:
    """Return a line for each file, which names the first `most` columns of each `shown` role."""
    told = {key: _in_words(roles, shown, most) for key, roles in files.items()}
    return [f"`{key}`: {words}." for key, words in told.items() if words]


def _in_words(roles: ColumnRoles, shown: Sequence[Role], most: int) -> str:
    """Name the columns by role, as in `cell line 'Sample'; values 'Alpha', 'Beta'`."""
    parts = []
    for role in shown:
        if headings := [heading for heading, given in roles if given is role]:
            parts.append(f"{role} {some(headings, _MOST_VALUES if role is Role.VALUES else most)}")
    return "; ".join(parts)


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
