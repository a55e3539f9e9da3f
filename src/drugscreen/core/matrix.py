"""What a reader returns: labelled numbers or wells, and the role of each of the file's columns."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from itertools import compress
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from drugscreen.core.headings import LOG_CHANGE
from drugscreen.core.measure import Measure, is_signal
from drugscreen.core.names import loose
from drugscreen.core.notes import InputError, Note, some
from drugscreen.core.replicates import Agreement
from drugscreen.core.treatments import Treatment

if TYPE_CHECKING:
    import pandas as pd

Labels = dict[str, list[str]]  # by heading: an axis may have names, ids and annotations
Remarks = dict[str, dict[str, set[str]]]  # by heading, the cells that stand beside each name

LARGEST_USUAL_LOG = 25  # that expression on a log scale reaches
_FEWEST_TO_TELL = 1000  # genes, among which some TPM or count is surely larger
# −999, 9999 and 999.9; and the codes −888 and −777 of surveys and clinical tables.
_PLACEHOLDERS = (99, 999, 9999, 99_999, 999_999, 99.9, 999.9, 9999.9, 999.99, 888, 8888, 777, 7777)
_FAR = 3  # times the range of all the other values


class Role(StrEnum):
    """What a column holds, in the words that `check` prints."""

    CELL_LINE = "cell line"
    TISSUE = "tissue"
    GROUP = "group of related lines"
    BATCH = "batch"
    COVARIATE = "covariate"
    GENE = "gene"
    DRUG = "drug"
    FURTHER_DRUG = "combined drug"
    FURTHER_DOSE = "its dose"
    FURTHER_UNIT = "its unit"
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
    measure: str | None = None  # its name in the file; `measure_of` makes a Measure of it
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

    def with_columns(self, kept: np.ndarray) -> Self:
        """Return the matrix with only the `kept` columns. The others are listed as notes."""
        if kept.all():
            return self
        columns = {key: list(compress(names, kept)) for key, names in self.columns.items()}
        dropped = set(compress(next(iter(self.columns.values())), ~kept))
        roles = [(name, Role.NOTE if name in dropped else role) for name, role in self.roles]
        return replace(self, values=self.values[:, kept], columns=columns, roles=roles)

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


class Readout(StrEnum):
    """What a well's number measures."""

    SIGNAL = auto()  # as the reader gave it
    VIABILITY = auto()
    INHIBITION = auto()
    LOG_CHANGE = auto()  # of viability, from the controls
    VALUE = auto()  # the heading does not say

    @classmethod
    def of(cls, heading: str) -> "Readout":
        """Return the readout that a column's heading names."""
        key = loose(heading)
        if LOG_CHANGE.fullmatch(key):
            return cls.LOG_CHANGE
        is_one_minus = key.startswith(("1viab", "100viab"))
        if "inhibition" in key or is_one_minus:
            return cls.INHIBITION
        if any(word in key for word in ("viab", "surviv", "avgpv")):
            return cls.VIABILITY
        return cls.SIGNAL if is_signal(heading) else cls.VALUE


@dataclass(frozen=True)
class Wells:
    """A screen's raw wells. `table` has a row for each well in use.

    Its columns `plate`, `well`, `cell_line`, `drug`, `type`, `unit`, `replicate` and `experiment`
    are categories, and empty where they do not apply. `dose` and `value` are numbers, as are any
    of `vehicle`, `blank` and `day0`. A control has a drug only if it is that curve's own.
    """

    source: str
    layout: str
    measure: str  # the heading of `value`
    readout: Readout
    table: "pd.DataFrame"
    lines: Labels  # for the categories of `cell_line`, whose last is the empty one
    treatments: list[Treatment]  # for those of `drug`, likewise
    roles: ColumnRoles
    notes: list[Note]
    remarks: Remarks
    has_stated_experiments: bool  # by a column of experiments or dates, and not by plates

    @property
    def drug_names(self) -> list[str]:
        """The treatments' labels, in the order of their codes."""
        return list(self.table.drug.cat.categories[:-1])

    @property
    def line_names(self) -> list[str]:
        """The cell lines' names, in the order of their codes."""
        return list(self.table.cell_line.cat.categories[:-1])


def refuse_placeholders(values: np.ndarray, source: str, name_of: Callable[[int], str]) -> None:
    """Refuse such a number if it lies far beyond all other values, and name its cells.

    `name_of` names a cell by its position in the flattened values.
    """
    ends = [end.reduce(values, None, initial=np.nan) for end in (np.fmin, np.fmax)]
    codes = np.array(_PLACEHOLDERS, values.dtype)
    if not np.isin(np.abs(ends), codes).any():
        return
    is_code = np.isin(np.abs(values), codes)
    if not (others := values[~is_code & ~np.isnan(values)]).size:
        return
    low, high = others.min(), others.max()
    reach = _FAR * max(high - low, abs(low), abs(high))
    # Among values that are never negative, −999 is out of place however large they are.
    is_far = (values < (0 if low >= 0 else low - reach)) | (values > high + reach)
    if (cells := np.flatnonzero(is_code & is_far)).size:
        named = some(f"{values.flat[i]:g} at {name_of(int(i))}" for i in cells)
        raise InputError(
            f"{source} has {named}, where the other values run from {low:.3g} to {high:.3g}. That "
            "seems to stand for a missing value. Write NA there, or leave the cells empty."
        )
