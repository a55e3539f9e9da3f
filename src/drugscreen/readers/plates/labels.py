"""What a heading, a map's cell or a sheet's name says of its wells.

A dose that is found in a text, such as `Alpha 0,3 uM`, stays text, for the reader of numbers.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from drugscreen.core import headings, units
from drugscreen.core.headings import heads_doses
from drugscreen.core.names import NumberText, loose, loose_with_signs
from drugscreen.core.statistics import lists_by
from drugscreen.core.treatments import Kind, usual_kind
from drugscreen.settings import Options

_NUMBER = r"[-+−]?(?:[1-9]\d{0,2}(?:[ '’.,]\d{3})+(?:[.,]\d+)?|\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_UNIT = rf"(?:[µμ]|micro|nano|milli|pico)?(?:{units.PATTERN})|%"
_DOSE = re.compile(rf"(?P<number>{_NUMBER})[ _(]*(?P<unit>{_UNIT})?\)?", re.IGNORECASE)
_DOSE_FIRST = re.compile(rf"(?P<dose>{_NUMBER} ?(?:{_UNIT}))[\s_]+(?P<drug>.+)", re.IGNORECASE)
_SEPARATOR = re.compile(r"[\s,;:_@|(=]+")

# How numbered columns are headed, and the column that their numbers become.
REPEATS = dict.fromkeys(("r", "rep", "replicate"), "replicate")
REPEATS |= dict.fromkeys(("exp", "expt", "experiment"), "experiment")

_CONTINUED = re.compile(r"|Unnamed: \d+")  # as Prism writes it, and pandas then
_BY_PANDAS = re.compile(r"(?P<subject>.+)\.(?P<number>[1-9]\d?)")
_NUMBERED = re.compile(
    r"(?P<subject>.+?)(?P<mark>[\s_.:#(-]+)(?P<word>replicate|rep|r|experiment|expt?|y|n)?"
    r"[\s_.#-]*(?P<number>\d{1,2})\)?",
    re.IGNORECASE,
)
_KINDS_OF_THING = {*headings.DRUG, *headings.CELL_LINE, "cpd", "clone", "analog", "analogue"}


# A bare `R1` is not among these: it is how resistant clones are named.
_WORD = r"exp(?:t|eriment)?|run|(?:bio(?:logical)?[ _-]?)?rep(?:licate|eat)?|plate"
_BEFORE = r"(?:^|[\s_,;]+(?:-[\s_]+)?[(\[]?|[-.(\[])"  # it leaves a line its sign, as in `CD44-`
_AFTER = r"(?:[)\]]|(?![^\W_]))"
_MARK = re.compile(
    rf"{_BEFORE}(?:(?P<word>{_WORD})[ _#.-]*0*(?P<number>\d+)|(?P<date>\d{{4}}-\d\d-\d\d)){_AFTER}",
    re.IGNORECASE,
)
_OF_EXPERIMENTS = ("exp", "run", "bio")  # how the words begin; a `rep` may be within one of them


def kind_named(name: str, options: Options | None = None, is_tag: bool = False) -> Kind | None:
    """Return the kind of control that a name stands for: by the settings, or else by custom."""
    if options:
        chosen = {
            Kind.VEHICLE: options.vehicle_controls,
            Kind.BLANK: options.blank_controls,
            Kind.POSITIVE: options.positive_controls,
        }
        key = loose_with_signs(name)
        for kind, names in chosen.items():
            if key in map(loose_with_signs, names or ()):
                return kind
    return usual_kind(name, is_tag)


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


class Replicate(NamedTuple):
    """What a column holds a replicate of. `kind` is the column that its `number` would become."""

    subject: str
    kind: str | None = None
    number: str = ""


def replicates_in(names: Sequence[str]) -> list[Replicate]:
    """Return what each heading is a replicate of. One without a number is its own subject."""
    by_pandas = _numbered_by_pandas(names)
    numbered = {name: found for name in names if (found := _numbered(name))}
    bare = lists_by(lambda name: numbered[name]["subject"], numbered)

    def is_a_replicate(found: re.Match[str]) -> bool:
        """`KW-1`, `Drug 2` and `HCC827 R1` are names, unless several subjects are numbered so."""
        subject, word = found["subject"], (found["word"] or "").lower()
        if word not in ("", "r") or dose_heading(subject):
            return True
        numbers = sorted(int(numbered[name]["number"]) for name in bare[subject])
        if len(numbers) < 2 or numbers != list(range(1, len(numbers) + 1)):
            return False
        may_be_a_name = word or "-" in found["mark"]
        return loose(subject) not in _KINDS_OF_THING and (len(bare) > 1 or not may_be_a_name)

    replicates: list[Replicate] = []
    for name in names:
        found = numbered.get(name)
        if replicates and _CONTINUED.fullmatch(name):
            replicates.append(Replicate(replicates[-1].subject))
        elif name in by_pandas:
            replicates.append(Replicate(by_pandas[name]))
        elif found and is_a_replicate(found):
            kind = REPEATS.get((found["word"] or "").lower())
            replicates.append(Replicate(found["subject"], kind, found["number"]))
        else:
            replicates.append(Replicate(name))
    return replicates


def _numbered(name: str) -> re.Match[str] | None:
    return None if dose_heading(name) else _NUMBERED.fullmatch(name)


def _numbered_by_pandas(names: Sequence[str]) -> dict[str, str]:
    """Map `Alpha.1` to `Alpha`, if that is a heading too. Among doses, 1 and 1.1 do not suffice."""
    found = [one for one in map(_BY_PANDAS.fullmatch, names) if one and one["subject"] in names]
    subjects = {one["subject"] for one in found if one["number"] == "1"}
    if len(subjects) == 1 and min(subjects).isdecimal():
        return {}
    return {one[0]: one["subject"] for one in found if one["subject"] in subjects}


@dataclass(frozen=True)
class SheetName:
    """The parts of a name. Each is empty if the name does not have it."""

    line: str
    experiment: str
    date: str
    repeat: str

    @classmethod
    def of(cls, name: str) -> "SheetName":
        """Split a name such as `KW-1 rep2`, `exp3_KW-1` or `KW-1 2024-05-31`."""
        experiment = date = repeat = plate = ""
        for mark in _MARK.finditer(name):
            word = (mark["word"] or "").lower()
            date = mark["date"] or date
            if word.startswith(_OF_EXPERIMENTS):
                experiment = mark["number"]
            elif word.startswith("rep"):
                repeat = mark["number"]
            elif word:
                plate = f"{mark['word']} {mark['number']}"
        if not (experiment or date or repeat):
            return cls(name, "", "", "")
        # With no other name, `Plate 1` and `Plate 2` may be different lines, and must stay apart.
        line = _MARK.sub("", name).rstrip()
        line = (re.sub(r"^-?[ _,;.]*(- )?", "", line) if _MARK.match(name) else line) or plate
        return cls(line, experiment, date, repeat)

    @property
    def is_numbered(self) -> bool:
        """Whether it numbers an experiment or a repeat."""
        return bool(self.experiment or self.repeat)


def experiments_named(names: Sequence[str], columns: Sequence[str]) -> list[str]:
    """Return the experiment that each name gives. The list is empty if none gives one.

    `columns` are the headings that the wells have already. One of experiments overrides the names,
    and one of dates overrides their dates. A `rep` is no experiment, as it may be of the same day.
    """
    keys = list(map(loose, columns))
    if any(map(headings.EXPERIMENT.fullmatch, keys)):
        return []
    has_dates = any(map(headings.DATE.fullmatch, keys))
    found = [
        part.experiment or ("" if has_dates else part.date) for part in map(SheetName.of, names)
    ]
    return [one or name for one, name in zip(found, names, strict=True)] if any(found) else []
