"""What cells were treated with: a drug and its condition, or one of the controls."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from typing import Any, Self

from drugscreen.core.headings import DRUG_ID
from drugscreen.core.names import loose, signs, stated
from drugscreen.core.notes import Code, Note, info, some
from drugscreen.core.statistics import lists_by

_LABEL = re.compile(r"(?P<name>.*) \[(?P<details>[^][]*)\]", re.DOTALL)
_ZERO = re.compile(r"0+([.,]0*)?\s*\D*")


class Kind(StrEnum):
    """What a well holds: treated cells, or one of the kinds of control."""

    TREATED = auto()
    VEHICLE = auto()
    UNTREATED = auto()  # cells, without even the solvent
    BLANK = auto()  # no cells
    POSITIVE = auto()  # cells that were all killed
    DAY_0 = "day 0"
    UNUSED = auto()


_CONTROL = "(control|ctrl|con)?"
_NAMES = {
    Kind.VEHICLE: r"\d*(dmso|vehicle|solvent|pbs|neg(ative)?|control|ctrl)+(con)?\d*|nc1",
    Kind.UNTREATED: rf"(untreated|cells(only)?|nodrug|mock){_CONTROL}\d*|nc0",
    Kind.BLANK: r"(blank|background|nocells?|(medium|media)only)\d*",
    Kind.POSITIVE: rf"(pos(itive)?|bzcl|benzethonium(chloride)?){_CONTROL}\d*",
    Kind.DAY_0: r"(day|time)(0|zero)",
    Kind.UNUSED: r"empty|unused",
}
# As the name of a drug, these would be too short to be sure of. GDSC has most of them.
_TAGS = {
    Kind.VEHICLE: "nc",
    Kind.BLANK: "b",
    Kind.POSITIVE: r"pc\d*|pc\d+d\d+s",
    Kind.DAY_0: "t0",
    Kind.UNUSED: "sc|fail",
}
# `+ control` and `cells (-)` are not what they would be without their signs.
_TURNED_BY_A_SIGN = re.compile(r"(control|ctrl)\d*\+|cells\d*-")


def usual_kind(name: str, is_tag: bool = False) -> Kind | None:
    """Return the kind of control that a drug's name or a well's tag usually stands for, or None."""
    key = loose(name)
    if _TURNED_BY_A_SIGN.fullmatch(key + signs(name)):
        return None
    for patterns in (_NAMES, _TAGS) if is_tag else (_NAMES,):
        for kind, pattern in patterns.items():
            if re.fullmatch(pattern, key):
                return kind
    return None


_NO_DRUG = (Kind.VEHICLE, Kind.UNTREATED)


@dataclass(frozen=True)
class Treatment:
    """A drug, or a combination of drugs.

    `id` and `condition` are given only where they tell it from another of the same name.
    """

    drugs: tuple[str, ...]
    id: str | None = None
    condition: tuple[str, ...] = ()

    @classmethod
    def from_label(cls, label: str) -> Self:
        """Parse a printed label, such as `Docetaxel [1007]`. An id comes back as a condition."""
        if found := _LABEL.fullmatch(label):
            return cls((found["name"],), condition=tuple(found["details"].split(", ")))
        return cls((label,))

    @classmethod
    def stored(cls, record: Mapping[str, Any]) -> Self:
        """Return the treatment that a stored file's entries describe."""
        return cls(tuple(record["drugs"]), record["id"], tuple(record["condition"]))

    @property
    def name(self) -> str:
        """The drugs' names, joined by ` + `."""
        return " + ".join(self.drugs)

    @property
    def label(self) -> str:
        """The name with any id and condition, as tables print it: `Docetaxel [1007]`."""
        details = [self.id, *self.condition] if self.id else self.condition
        return f"{self.name} [{', '.join(details)}]" if details else self.name

    def is_among(self, names: Collection[str]) -> bool:
        """Return whether it is among these names. `Docetaxel` also matches `Docetaxel [1007]`."""
        return self.label in names or self.name in names


def combination(drugs: Sequence[str], further_doses: Sequence[str] = ()) -> tuple[str, ...]:
    """Return the first drug, and each other drug that is named, no vehicle, and not at dose 0."""
    first, *others = drugs
    at_zero = {k for k, dose in enumerate(further_doses) if _ZERO.fullmatch(dose)}
    given = (
        drug
        for k, drug in enumerate(others)
        if stated(drug) and usual_kind(drug) not in _NO_DRUG and k not in at_zero
    )
    return first, *given


def tell_combinations_apart(
    drugs: Sequence[tuple[str, ...]], columns: Mapping[str, Sequence[str]], notes: list[Note]
) -> list[Treatment]:
    """Return each row's treatment, from its one or more drugs and its ids and conditions."""
    told = _tell_apart([Treatment(given).name for given in drugs], columns, notes)
    return [
        replace(treatment, drugs=given) if len(given) > 1 else treatment
        for treatment, given in zip(told, drugs, strict=True)
    ]


def _tell_apart(
    names: Sequence[str], columns: Mapping[str, Sequence[str]], notes: list[Note]
) -> list[Treatment]:
    """Return each row's treatment, from its drug's name and these columns of ids and conditions."""
    rows_by_name = lists_by(names.__getitem__, range(len(names)))

    treatments = [Treatment.from_label(name) for name in names]
    used_headings = set()
    for name, rows in rows_by_name.items():
        headings = _telling_headings(rows, columns)
        used_headings.update(headings)
        if not headings:
            continue
        for row in rows:
            details = [_detail(columns[heading], row) for heading in headings]
            id_ = details.pop(0) if loose(headings[0]) in DRUG_ID else None
            treatments[row] = Treatment((name,), id_, tuple(details))

    if used_headings:
        separate = sorted({treatment.label for treatment in treatments} - set(names))
        text = (
            f"Kept as separate drugs, by {some(sorted(used_headings))}: {some(separate)}. "
            "`average_over` would pool them."
        )
        notes.append(info(Code.DRUG_NAMES, text))
    return treatments


def _detail(column: Sequence[str], row: int) -> str:
    return column[row] or "unstated"


def _telling_headings(rows: list[int], columns: Mapping[str, Sequence[str]]) -> list[str]:
    """Return the headings that split these rows further than the headings before them do."""
    headings: list[str] = []
    n_groups = 1
    for heading in columns:
        groups = {tuple(_detail(columns[h], row) for h in (*headings, heading)) for row in rows}
        if len(groups) > n_groups:
            headings.append(heading)
            n_groups = len(groups)
    return headings
