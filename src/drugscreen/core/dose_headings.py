"""What a heading says of the doses below it, as in `-log10 dose (M)` or `log[Inhibitor], nM`."""

import math
import re
from dataclasses import dataclass

from drugscreen.core import units
from drugscreen.core.headings import DOSE
from drugscreen.core.names import loose

LOG_BASES = {"log10": 10, "log": 10, "log2": 2, "ln": math.e}

_LOG = r"(?<![a-z])(?P<log>ln|log[\s_.]?(?:10|2)?)(?![a-z\d])"
_MINUS = r"(?:-|neg(?:ative)?|minus)[\s_.(]*"
_NEGATED = re.compile(rf"(?<![a-z\d]){_MINUS}(log|ln)")
_LAST_UNIT = rf"(?<![a-z\d])(?P<unit>{units.PATTERN})\W*$"
# Prism's ways: a name in square brackets, or `log(inhibitor)`.
_OF_A_SUBSTANCE = re.compile(
    rf"({_MINUS})?({_LOG})?[\s(]*(\[(?P<name>[^]]+)\]|\((inhibitor|agonist|drug|compound)\))"
    rf"\W*(in )?(?P<unit>{units.PATTERN})?\W*"
)
_ONLY_A_UNIT = re.compile(rf"({_MINUS})?({_LOG})?\W*{units.PATTERN}\W*")
_ANY_SUBSTANCE = ("inhibitor", "agonist", "drug", "compound")


@dataclass(frozen=True)
class DoseScale:
    """How a column's doses are written: their unit, and the base of any logarithm."""

    unit: str | None = None
    base: float | None = None
    negated: bool = False

    @classmethod
    def of(cls, heading: str) -> "DoseScale":
        """Return the scale that a heading of doses names."""
        plain = _plain(heading)
        if usual := DOSE.fullmatch(loose(heading)):
            log, unit = usual["log"] or usual["log_after"], usual["unit"]
        else:
            named_log, named_unit = re.search(_LOG, plain), re.search(_LAST_UNIT, plain)
            log = loose(named_log["log"]) if named_log else None
            unit = named_unit["unit"] if named_unit else None
        return cls(unit, LOG_BASES[log] if log else None, bool(log and _NEGATED.search(plain)))


def heads_doses(heading: str) -> bool:
    """Return whether a heading is one of doses."""
    if DOSE.fullmatch(loose(heading)):
        return True
    found = _OF_A_SUBSTANCE.fullmatch(_plain(heading))
    return bool(found and (found["log"] or (found["name"] and found["unit"])))


def is_only_a_unit(heading: str) -> bool:
    """Return whether a heading is only a concentration's unit, as `nM` and `log M` are."""
    return bool(_ONLY_A_UNIT.fullmatch(_plain(heading)))


def substance_in(heading: str) -> str | None:
    """Return the drug that a heading such as `[Erlotinib] (nM)` names, or None."""
    found = re.search(r"\[([^]]+)\]", heading)
    if not found or found[1].lower() in _ANY_SUBSTANCE or DOSE.fullmatch(loose(heading)):
        return None
    return None if units.concentration_unit(found[1]) else found[1].strip()


def _plain(heading: str) -> str:
    return re.sub("[−–—]", "-", units.plain(heading)).strip()
