"""A screen's wells, as they were read."""

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import TYPE_CHECKING

from drugscreen.core.matrix import ColumnRoles, Labels, Remarks
from drugscreen.core.measure import is_signal
from drugscreen.core.names import loose
from drugscreen.core.notes import Note
from drugscreen.core.treatments import Treatment

if TYPE_CHECKING:
    import pandas as pd


class Readout(StrEnum):
    """What a well's number measures."""

    SIGNAL = auto()  # as the reader gave it
    VIABILITY = auto()
    INHIBITION = auto()
    VALUE = auto()  # the heading does not say

    @classmethod
    def of(cls, heading: str) -> "Readout":
        """Return the readout that a column's heading names."""
        key = loose(heading)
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
