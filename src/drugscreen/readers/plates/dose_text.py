"""Finding a dose within a text: a map's `Alpha 0,3 uM`, or a heading's `10 nM`.

The dose stays text, for the reader of numbers.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from drugscreen.core import units
from drugscreen.core.dose_headings import heads_doses
from drugscreen.core.names import NumberText

_NUMBER = r"[-+−]?(?:[1-9]\d{0,2}(?:[ '’.,]\d{3})+(?:[.,]\d+)?|\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_UNIT = rf"(?:[µμ]|micro|nano|milli|pico)?(?:{units.PATTERN})|%"
_DOSE = re.compile(rf"(?P<number>{_NUMBER})[ _(]*(?P<unit>{_UNIT})?\)?", re.IGNORECASE)
_DOSE_FIRST = re.compile(rf"(?P<dose>{_NUMBER} ?(?:{_UNIT}))[\s_]+(?P<drug>.+)", re.IGNORECASE)
_SEPARATOR = re.compile(r"[\s,;:_@|(=]+")


class DrugAndDose(NamedTuple):
    """A text in two parts. `drug` may also be a word such as `dose`, or empty."""

    drug: str
    dose: str

    @property
    def has_unit(self) -> bool:
        """Whether the dose is followed by a unit."""
        return not self.dose[-1].isdigit()


def dose_heading(heading: str) -> DrugAndDose | None:
    """Split a heading that is a dose, as `0.1`, `10 nM` and `log10 dose -9` are, or return None."""
    if dose := _as_dose(heading):
        return DrugAndDose("", dose)
    return next((one for one in _readings(heading) if heads_doses(one.drug)), None)


def drugs_and_doses(texts: Iterable[str]) -> dict[str, DrugAndDose]:
    """Split those of these texts that hold a drug and its dose.

    `Alpha 0,3 uM` could be a drug `Alpha 0`, and `Cpd 1 100 nM` a dose of 1100. So a text that has
    several readings takes the one whose drug another text names beyond doubt.
    """
    readings = {text: list(_readings(text)) for text in set(texts)}
    certain = {found[0].drug for found in readings.values() if len(found) == 1}

    def doubt(reading: DrugAndDose) -> tuple[bool, bool]:
        may_be_two_numbers = bool(re.match(r"\d+ [1-9]", reading.dose))
        return reading.drug not in certain, may_be_two_numbers

    return {text: min(found, key=doubt) for text, found in readings.items() if found}


def _readings(text: str) -> Iterator[DrugAndDose]:
    """Yield each way to read a text as a drug and a dose, the shortest drug first."""
    for separator in _SEPARATOR.finditer(text, 1):
        dose = _as_dose(text[separator.end() :])
        if dose and not re.match(r"0\d", dose):  # that is the rest of a number
            yield DrugAndDose(text[: separator.start()], dose)
    if found := _DOSE_FIRST.fullmatch(text):
        yield DrugAndDose(found["drug"], found["dose"])


def _as_dose(text: str) -> str | None:
    if not (found := _DOSE.fullmatch(text)):
        return None
    return (
        text if isinstance(text, NumberText) else f"{found['number']} {found['unit'] or ''}".strip()
    )
