"""Headings that tell replicates apart: `Alpha rep2`, `10 nM_2`, or an empty one after `Alpha`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from drugscreen.core import headings
from drugscreen.core.grouping import lists_by
from drugscreen.core.names import loose
from drugscreen.readers.plates.dose_text import dose_heading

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
