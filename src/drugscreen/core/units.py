"""Units of concentration, and bringing values that have several to one."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from drugscreen.core.notes import InputError

MICROMOLAR = "µM"
BY_WEIGHT = "µg/mL"  # as for antibodies; without a molar mass it cannot become µM

_PREFIXES = {"": 6, "m": 3, "u": 0, "n": -3, "p": -6}  # powers of ten, from micro
_SPELT_OUT = {"milli": "m", "micro": "u", "nano": "n", "pico": "p", "μ": "u"}
_MOLAR = re.compile(r"([munp]?)(m|mol|molar|mol/?l)")
_WEIGHT = re.compile(r"([munp]?)g/?(m?l)")
# What may follow a number in a cell, or a name in a heading, once that is `plain`.
PATTERN = r"[munp]?(?:molar|mol/?l|mol|m|g/?m?l)"


@dataclass(frozen=True)
class Unit:
    """A unit that equals 10 ** `power` of its `standard` unit."""

    standard: str
    power: int = 0


def plain(text: str) -> str:
    """Return text in lower case, with prefixes as single letters and u for micro."""
    text = unicodedata.normalize("NFKC", text).casefold()
    for long, short in _SPELT_OUT.items():
        text = text.replace(long, short)
    return text


def concentration_unit(name: str) -> Unit | None:
    """Return the unit of concentration that a name spells, or None."""
    spelling = plain(name).replace(" ", "")
    if found := _MOLAR.fullmatch(spelling):
        return Unit(MICROMOLAR, _PREFIXES[found[1]])
    if found := _WEIGHT.fullmatch(spelling):
        per_litre = found[2] == "l"
        return Unit(BY_WEIGHT, _PREFIXES[found[1]] - (3 if per_litre else 0))
    return None


@dataclass(frozen=True)
class WrittenUnits:
    """The unit written for each value: that of value i is `names[codes[i]]`, or "" for none."""

    names: Sequence[str]
    codes: np.ndarray

    @classmethod
    def same(cls, name: str | None, size: int) -> "WrittenUnits":
        """Give `size` values one unit, or none."""
        return cls([name or ""], np.zeros(size, np.int8))

    @property
    def is_given(self) -> np.ndarray:
        """Whether each value has a unit."""
        return np.not_equal(self.names, "")[self.codes]

    def take(self, rows: np.ndarray) -> "WrittenUnits":
        """Return the units of these values, which may repeat."""
        return WrittenUnits(self.names, self.codes[rows])

    def filled_from(self, other: "WrittenUnits") -> "WrittenUnits":
        """Return these units, with those of `other` for the values that have none."""
        codes = np.where(self.is_given, self.codes, len(self.names) + other.codes.astype(np.int32))
        return WrittenUnits([*self.names, *other.names], codes)

    def units(self) -> list[Unit]:
        """Return a `Unit` for each name. One that is not a concentration is its own standard."""
        return [concentration_unit(name) or Unit(name) for name in self.names]

    def powers(self) -> np.ndarray:
        """Return the power of ten that brings each value to its standard unit."""
        return np.array([unit.power for unit in self.units()], np.int8)[self.codes]

    def standards(
        self, groups: np.ndarray, counted: np.ndarray, place: Callable[[int], str]
    ) -> dict[int, str]:
        """Return the standard unit of each group's `counted` values. Refuse a group with two."""
        standards, kinds = np.unique([unit.standard for unit in self.units()], return_inverse=True)
        rows = np.flatnonzero(counted)
        pairs = groups[rows].astype(np.int64) * len(standards) + kinds[self.codes[rows]]
        first_rows: dict[int, int] = {}
        for row in sorted(rows[np.unique(pairs, return_index=True)[1]].tolist()):
            earlier = first_rows.setdefault(int(groups[row]), row)
            if earlier != row:
                raise InputError(
                    f"{place(row)} has {self._shown(row)}, but an earlier value of its drug has "
                    f"{self._shown(earlier)}, and one cannot be converted to the other. Give each "
                    "of a drug's values a unit, and units of one kind, such as nM and µM."
                )
        return {group: str(standards[kinds[self.codes[row]]]) for group, row in first_rows.items()}

    def _shown(self, row: int) -> str:
        name = self.names[self.codes[row]]
        return f"the unit {name!r}" if name else "no unit"


def times_ten_to(values: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """Return values × 10 ** powers. It divides for negative powers, so 776 nM is exactly 0.776."""
    if not powers.any():
        return values
    return values * 10.0 ** np.maximum(powers, 0) / 10.0 ** np.maximum(-powers, 0)
