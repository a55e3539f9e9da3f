"""The kinds of well, and their usual names."""

import re
from enum import StrEnum, auto

from drugscreen.core.names import loose, signs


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
