"""Parsing the names of measures. A name counts only if every part of it is understood."""

import re
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from functools import lru_cache

from drugscreen.core import units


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
