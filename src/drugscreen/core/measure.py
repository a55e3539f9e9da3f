"""What a screen measured, and what the measure's name tells of it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from functools import lru_cache
from typing import Any, Self

from drugscreen.core import units
from drugscreen.core.headings import LOG_CHANGE, SIGNAL
from drugscreen.core.names import loose
from drugscreen.core.units import concentration_unit

UNNAMED = "response"  # what a measure with no name is called
_NO_NAMES = (UNNAMED, "value", "doseresponsevalue")

_READOUT = re.compile(r"viab|surviv|inhibition|avgpv|^(response|value|growth|signal)$")
_UNIT = re.compile(r"(?<![A-Za-z])([munpµμ]M|%)(?![A-Za-z])")


class End(StrEnum):
    """An end of a measure's range."""

    LOW = auto()
    HIGH = auto()

    @property
    def opposite(self) -> "End":
        """The other end."""
        return End.HIGH if self is End.LOW else End.LOW


@dataclass(frozen=True)
class Quantity:
    """Something that screens measure, such as an AUC, and which of its ends means sensitive."""

    spellings: str  # a pattern, for text without case, spaces and punctuation
    sensitive: End | None
    is_concentration: bool = False


# A screen that has several is read by the earliest.
QUANTITIES = (
    Quantity("act(ivity)?area", End.HIGH),
    Quantity("auc|areaunder(the)?curve", End.LOW),
    Quantity("aac|aoc|area(above|over)(the)?curve", End.HIGH),
    Quantity("graoc", End.HIGH),
    Quantity(r"s?dss\d?", End.HIGH),
    Quantity(r"(ic|ec|gi|gr|lc|ld|gec)\d\d|tgi", End.LOW, is_concentration=True),
    Quantity("viability|survivingfraction|(cell|percent)survival|cpdavgpv", End.LOW),
    Quantity("(growth)?inhibition", End.HIGH),
    Quantity("gr(max|inf|value)?", End.LOW),
    Quantity("sensitive|sensitivity|responder", End.HIGH),
    Quantity("resistant|resistance|nonresponder", End.LOW),
    Quantity("(tumou?r)?volume(change)?|bestav(erage|g)response", End.LOW),
    # Each of these is used both ways.
    Quantity("grauc", None),
    Quantity("emax|einf|amax", None),
    Quantity("(overall|progressionfree|diseasefree)?survival|os|pfs", None),
    Quantity("recist|(clinical|best|bestoverall)response|outcome", None),
)
# Words that may stand beside a quantity, and do not turn it round.
_NEUTRAL = (
    "(?:mean|median|average|avg|fitted|fit|relative|absolute|normali[sz]ed|published|recomputed|"
    r"observed|percent|pct|cell|drug|value|is|\d+(?:h|hrs?|hours|d|days))*"
)
_LOG = re.compile(r"(?P<minus>n|neg(ative)?\W?|minus\W?)?(?P<log>ln|log\W?(10|2|e)?)(?!\d)")
_P_VALUE_STYLE = re.compile(r"p(?=(ic|ec|gi|gr|lc|ld)\d\d)")
_TURNING = re.compile(r"(1|100)\s*(-|/|minus)|one\W?minus|-")
_BASES = {"ln": "e", "loge": "e", "log2": "2", "log10": "10", "log": "unstated"}


@dataclass(frozen=True)
class MeasureName:
    """The parts of a measure's name, such as `-log10 IC50 (nM)`."""

    quantity: Quantity
    spelling: str  # of the quantity: an IC50 is no EC50
    unit: str | None = None  # as `units.plain` spells it
    log_base: str | None = None  # e, 2, 10 or unstated
    turned: bool = False  # as by a minus sign

    @property
    def sensitive(self) -> End | None:
        """The end that means sensitive, after any minus sign; None if it is not known."""
        end = self.quantity.sensitive
        return end.opposite if end and self.turned else end


@lru_cache(maxsize=2**12)
def parse_name(name: str) -> MeasureName | None:
    """Split a measure's name into its parts. Return None unless every part is understood."""
    return _parse(re.sub("[−–—]", "-", units.plain(name)).replace("_", " "))


def _parse(text: str) -> MeasureName | None:
    text = text.lstrip(" ([%")
    if found := _TURNING.match(text):
        inner = _parse(text[found.end() :])
        return inner and replace(inner, turned=not inner.turned)
    if found := _P_VALUE_STYLE.match(text):
        inner = _parse(text[found.end() :])
        return inner and replace(inner, log_base="10", turned=not inner.turned)
    if found := _LOG.match(text):
        inner = _parse(text[found.end() :])
        base = _BASES[re.sub(r"\W", "", found["log"])]
        return inner and replace(inner, log_base=base, turned=inner.turned != bool(found["minus"]))
    return _bare_quantity("".join(filter(str.isalnum, text)))


def _bare_quantity(key: str) -> MeasureName | None:
    for quantity in QUANTITIES:
        pattern = (
            f"{_NEUTRAL}(?P<name>{quantity.spellings}){_NEUTRAL}(in)?(?P<unit>{units.PATTERN})?"
        )
        if found := re.fullmatch(pattern, key):
            return MeasureName(quantity, found["name"], found["unit"])
    return None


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
        name, scale, end = record["measure"], record["measure_scale"], record["sensitive"]
        return cls(
            name=None if name == UNNAMED else name,
            unit=record["measure_unit"],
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
    return bool(_READOUT.search(loose(measure)) or LOG_CHANGE.fullmatch(loose(measure)))


def is_signal(measure: str) -> bool:
    """Return whether a measure is a plate reader's raw number, which needs controls."""
    return bool(SIGNAL.fullmatch(loose(measure)))
