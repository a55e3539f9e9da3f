"""What a screen measured, and what the measure's name tells of it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any, Self

from drugscreen.readers.names import loose

UNNAMED = "response"  # what a measure with no name is called

_HIGH = re.compile(r"act(ivity)?area|aac|aoc|dss|inhibition|^sensitiv|^p(ic|ec|gi)50|^respon(der)")
_LOW = re.compile(
    r"auc|areaundercurve|(ic|ec|gi|gr|lc)50|viab|surviv|^resistan|avgpv|volume|^bestav"
)
_READOUT = re.compile(r"viab|surviv|inhibition|avgpv|^(response|value|growth|signal)$")
_LOGGED = re.compile(r"(ln|log(2|10)?|p)(ic|ec|gi|gr|lc)50|ln\b", re.IGNORECASE)
_UNIT = re.compile(r"(?<![A-Za-z])([munpµμ]M|%)(?![A-Za-z])")


class End(StrEnum):
    """An end of a measure's range."""

    LOW = auto()
    HIGH = auto()


class Scale(StrEnum):
    LINEAR = auto()
    LOG = auto()
    CLASSES = auto()  # named, such as sensitive and resistant


@dataclass(frozen=True)
class Measure:
    """None stands for what is not known. `evidence` says how the sensitive end is known."""

    name: str | None = None
    unit: str | None = None
    scale: Scale | None = None
    sensitive: End | None = None
    evidence: str = ""

    @classmethod
    def named(cls, name: str | None) -> Self:
        """All that the name alone tells."""
        if not name:
            return cls()
        unit, end = _UNIT.search(name), sensitive_end(name)
        scale = None
        if _LOGGED.match(name) or _LOGGED.match(loose(name)):
            scale = Scale.LOG
        elif unit:
            scale = Scale.LINEAR
        return cls(name, unit[1] if unit else None, scale, end, f"as for {name}" if end else "")

    @property
    def label(self) -> str:
        return self.name or UNNAMED

    def may_share_units(self, other: "Measure") -> bool:
        """Unless the two have different names."""
        return len({loose(self.label), loose(other.label)} - {UNNAMED}) < 2

    def record(self) -> dict[str, Any]:
        """The entries in which a stored file keeps it."""
        return {
            "measure": self.label,
            "sensitive": self.sensitive,
            "measure_unit": self.unit,
            "measure_scale": self.scale,
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        name, scale, end = record["measure"], record.get("measure_scale"), record.get("sensitive")
        return cls(
            name=None if name == UNNAMED else name,
            unit=record.get("measure_unit"),
            scale=Scale(scale) if scale else None,
            sensitive=End(end) if end else None,
        )


def sensitive_end(measure: str) -> End | None:
    """If the measure's name tells."""
    if _HIGH.search(loose(measure)):
        return End.HIGH
    if _LOW.search(loose(measure)):
        return End.LOW
    return None


def is_readout(measure: str) -> bool:
    """Whether it could be read at a single dose, unlike the summary of a curve."""
    return bool(_READOUT.search(loose(measure)))
