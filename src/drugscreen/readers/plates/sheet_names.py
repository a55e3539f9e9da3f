"""What the name of a sheet or a file says of its wells, as in `KW-1 rep2`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from drugscreen.core import headings
from drugscreen.core.names import loose

# A bare `R1` is not among these: it is how resistant clones are named.
_WORD = r"exp(?:t|eriment)?|run|(?:bio(?:logical)?[ _-]?)?rep(?:licate|eat)?|plate"
_BEFORE = r"(?:^|[\s_,;]+(?:-[\s_]+)?[(\[]?|[-.(\[])"  # it leaves a line its sign, as in `CD44-`
_AFTER = r"(?:[)\]]|(?![^\W_]))"
_MARK = re.compile(
    rf"{_BEFORE}(?:(?P<word>{_WORD})[ _#.-]*0*(?P<number>\d+)|(?P<date>\d{{4}}-\d\d-\d\d)){_AFTER}",
    re.IGNORECASE,
)
_OF_EXPERIMENTS = ("exp", "run", "bio")  # how the words begin; a `rep` may be within one of them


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
