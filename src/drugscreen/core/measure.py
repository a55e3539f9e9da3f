"""What a screen measured, and what the measure's name tells of it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any, Self

from drugscreen.core.headings import SIGNAL
from drugscreen.core.measure_names import End, MeasureName, parse_name
from drugscreen.core.names import loose
from drugscreen.core.units import concentration_unit

UNNAMED = "response"  # what a measure with no name is called
_NO_NAMES = (UNNAMED, "value", "doseresponsevalue")

_READOUT = re.compile(r"viab|surviv|inhibition|avgpv|^(response|value|growth|signal)$")
_UNIT = re.compile(r"(?<![A-Za-z])([munpµμ]M|%)(?![A-Za-z])")


class Scale(StrEnum):
    """Whether a measure is linear, logarithmic, or a set of named classes."""

    LINEAR = auto()
    LOG = auto()
    CLASSES = auto()  # named, such as sensitive and resistant


@dataclass(frozen=True)
class Measure:
    """What a screen measured. A field is None if it is not known.

    `evidence` says in words how the sensitive end is known.
    """

    name: str | None = None
    unit: str | None = None
    scale: Scale | None = None
    sensitive: End | None = None
    evidence: str = ""

    @classmethod
    def named(cls, name: str | None) -> Self:
        """Return the measure with all that its name alone tells of it."""
        if not name:
            return cls()
        unit, parsed = _UNIT.search(name), parse_name(name)
        end, scale = sensitive_end(name), None
        if parsed and parsed.log_base:
            scale = Scale.LOG
        elif unit:
            scale = Scale.LINEAR
        return cls(name, unit[1] if unit else None, scale, end, f"as for {name}" if end else "")

    @property
    def label(self) -> str:
        """The name to print, which is `response` if the measure has none."""
        return self.name or UNNAMED

    def may_share_units(self, other: "Measure") -> bool:
        """Return whether both measures are named, as one quantity on one scale and in one unit."""
        if is_unnamed(self.name) or is_unnamed(other.name):
            return False
        ours, theirs = parse_name(self.label), parse_name(other.label)
        if not (ours and theirs):
            return self.label.casefold() == other.label.casefold()
        return _units_of(ours) == _units_of(theirs)

    def record(self) -> dict[str, Any]:
        """Return the entries under which a stored file keeps the measure."""
        return {
            "measure": self.label,
            "sensitive": self.sensitive,
            "measure_unit": self.unit,
            "measure_scale": self.scale,
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """Return the measure that a stored file's entries describe."""
        name, scale, end = record["measure"], record.get("measure_scale"), record.get("sensitive")
        return cls(
            name=None if name == UNNAMED else name,
            unit=record.get("measure_unit"),
            scale=Scale(scale) if scale else None,
            sensitive=End(end) if end else None,
        )


def _units_of(name: MeasureName) -> tuple[object, ...]:
    quantity = name.spelling if name.quantity.is_concentration else name.quantity
    return quantity, name.log_base, name.turned, concentration_unit(name.unit or "")


def is_unnamed(measure: str | None) -> bool:
    """Return whether a heading, such as `value`, says nothing of what was measured."""
    return loose(measure or UNNAMED) in _NO_NAMES


def sensitive_end(measure: str) -> End | None:
    """Return which end of a measure means sensitive, or None if its name does not tell."""
    parsed = parse_name(measure)
    return parsed.sensitive if parsed else None


def is_readout(measure: str) -> bool:
    """Return whether a measure can be read at a single dose, unlike the summary of a curve."""
    return bool(_READOUT.search(loose(measure)))


def is_signal(measure: str) -> bool:
    """Return whether a measure is a plate reader's raw number, which needs controls."""
    return bool(SIGNAL.fullmatch(loose(measure)))
