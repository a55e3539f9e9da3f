"""Cells as numbers: decimal marks, missing values, and what must be refused.

No other module reads a number. A dose in a heading or a map stays text until it comes here.
"""

import contextlib
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from drugscreen.core import units
from drugscreen.core.names import MISSING, NumberText
from drugscreen.core.notes import InputError, SettingError
from drugscreen.readers.tables.table import Table

LARGEST = 1e38  # beyond single precision, and as good as infinite

CLASSES = {"sensitive": 1.0, "resistant": 0.0, "responder": 1.0, "non-responder": 0.0}
# RECIST's objective response is a complete or a partial one.
RECIST = {"cr": 1.0, "pr": 1.0, "sd": 0.0, "pd": 0.0, "ne": np.nan}
RECIST |= {"complete response": 1.0, "partial response": 1.0, "not evaluable": np.nan}
RECIST |= {"stable disease": 0.0, "progressive disease": 0.0, "clinical progressive disease": 0.0}

_BOUND = re.compile(r"([<>]=?|[≤≥]) *")
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
_GROUPED = {m: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{m}]\d{{3}})+([^{m}\d]\d*)?") for m in ".,"}
_WITH_UNIT = re.compile(rf"(?P<number>[-+.,\de]*[\d.])\s*(?P<unit>{units.PATTERN}|%)")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([\s'’]\d{3})+(?!\d)")  # these never mark decimals
_OVERFLOW = re.compile(r"#?(ovrflw|ovfl|overflow|over|sat|saturated)|\*{3,}")
_THOUSANDS = {"point": ",", "comma": "."}  # by the setting `decimal`


def _plain(cell: Any) -> str:
    plain = "" if cell is None else str(cell).strip().lower().replace("−", "-")
    if spaced := _SPACED.match(plain):
        return re.sub(r"[\s'’]", "", spaced[0]) + plain[spaced.end() :]
    return plain


def _first_of_both_marks(number: str) -> str | None:
    """Return the mark that surely parts thousands, as the comma of `20,003.7` does."""
    return min(",.", key=number.index) if "," in number and "." in number else None


def is_overflow(cell: Any) -> bool:
    """Return whether a cell is a plate reader's mark for a signal beyond its range."""
    return bool(_OVERFLOW.fullmatch(_plain(cell)))


def may_part_thousands(cell: Any) -> bool:
    """Return whether a cell is text such as `1,000` or `2.500 nM`, whose mark may be either."""
    number = re.match(r"[-+\d.,]*", _plain(cell)) if type(cell) is str else None
    return bool(number and any(pattern.fullmatch(number[0]) for pattern in _GROUPED.values()))


def is_fraction(cell: Any) -> bool:
    """Return whether a cell is a number with digits after its decimal mark, as no id is."""
    return bool(re.fullmatch(r"[+-]?\d*[.,]\d*[1-9]\d*(e[+-]?\d+)?", _plain(cell)))


def is_text(cell: Any) -> bool:
    """Return whether a cell is words: not a number, a bound, a class or a missing value."""
    plain = _plain(cell)
    if bound := _BOUND.match(plain):
        plain = plain[bound.end() :]
    grouped = any(pattern.fullmatch(plain) for pattern in _GROUPED.values())
    return not (
        plain in MISSING
        or plain in CLASSES
        or plain in RECIST
        or _NUMBER.fullmatch(plain)
        or _INFINITE.fullmatch(plain)
        or grouped
        or _WITH_UNIT.fullmatch(units.plain(plain))
    )


class Numbers:
    """Reads one table's numbers. Call `finish` last: 1,234 is judged by the whole table.

    With `censoring`, as for a response, `>8` is 8 and is counted, infinity is let through,
    and the words in CLASSES and RECIST are numbers. With `with_units`, `1 nM` is 1, and
    `written_units` then has its unit.
    """

    def __init__(
        self, table: Table, decimal: str | None, censoring: bool = False, with_units: bool = False
    ) -> None:
        self.table, self.decimal, self.censoring = table, decimal, censoring
        self.censored, self.example, self.named_classes, self.recist = 0, "", False, False
        self.with_units = with_units
        self.offers: dict[str, str] = {}  # further remedies for a cell that is no number
        self._unit_names = [""]
        self._unit_codes: list[np.ndarray] = []
        self.seen: dict[str, str] = {}  # decimal mark → the first cell with it
        self.certain: set[str] = set()  # marks seen that cannot be parting thousands
        self.usual = "," if table.delimiter == ";" else "."

    def read(self, cells: list[Any], row: int, headings: Sequence[str]) -> np.ndarray:
        """Read the cells of one row as numbers. `row` and `headings` place any error."""
        return self._read(cells, lambda i: (row, headings[i]))

    def read_column(self, cells: list[Any], rows: Sequence[int], heading: str) -> np.ndarray:
        """Read the cells of one column as numbers. `rows` and `heading` place any error."""
        return self._read(cells, lambda i: (rows[i], heading))

    def distrust_usual_mark(self, cells: Sequence[Any]) -> None:
        """Take neither mark for granted if these cells may be round thousands, as 300 and 1.000.

        Numbers that were written with three decimals would all have them.
        """
        numbers = [re.match(r"[-+\d.,]*", _plain(cell)) for cell in cells if type(cell) is str]
        marked = [found[0] for found in numbers if found and {*found[0]} & {".", ","}]
        has_whole = any(re.match(r"[1-9]\d*(?![\d.,])", _plain(cell)) for cell in cells)
        if has_whole and all(number.endswith("0") for number in marked):
            self.usual = ""

    def is_value(self, cell: Any) -> bool:
        """Return whether a cell is a measurement, or a mistyped one."""
        plain = _plain(cell)
        return plain not in MISSING and (not is_text(cell) or plain.lstrip("+-.<>")[:1].isdigit())

    def written_units(self) -> units.WrittenUnits:
        """Return the unit written in each cell that has been read, in the order of reading."""
        codes = np.concatenate([np.zeros(0, np.int8), *self._unit_codes])
        return units.WrittenUnits(self._unit_names, codes)

    def _read(self, cells: list[Any], place: Callable[[int], tuple[int, str]]) -> np.ndarray:
        values = self._quickly(cells)
        if self.with_units:
            self._unit_codes.append(np.zeros(len(cells), np.int8))
            if values is None:
                cells = [self._without_unit(cell, i) for i, cell in enumerate(cells)]
        if values is None:
            values = np.array([self._cell(cell, *place(i)) for i, cell in enumerate(cells)])
        if not self.censoring and (huge := np.abs(values) > LARGEST).any():
            where = self._place(cells[huge.argmax()], *place(int(huge.argmax())))
            raise InputError(f"{where} is infinite or too large. Correct it, or write NA.")
        return values

    def finish(self) -> None:
        """Refuse the table if its decimal mark is mixed or ambiguous."""
        if len(self.seen) == 2:
            raise SettingError(
                f"{self.seen[',']} has a comma, but {self.seen['.']} has a point.",
                edit="Use one decimal mark, and no thousands separators.",
                decimal="Or, if the other mark parts thousands, set `decimal` to the true one.",
            )
        for mark in self.seen.keys() - self.certain:
            raise SettingError(
                f"{self.seen[mark]} is ambiguous: {mark!r} may be the decimal mark or may part "
                "thousands.",
                edit="Save the file with decimal points, and no thousands separators.",
                decimal="Or set `decimal` to 'point' or 'comma'.",
            )

    def _without_unit(self, cell: Any, position: int) -> Any:
        if not (isinstance(cell, str) and (cell.rstrip()[-1:].isalpha() or "%" in cell)):
            return cell
        plain = units.plain(_plain(cell))
        bound = _BOUND.match(plain)
        if not (found := _WITH_UNIT.fullmatch(plain, bound.end() if bound else 0)):
            return cell
        if found["unit"] not in self._unit_names:
            self._unit_names.append(found["unit"])
        self._unit_codes[-1][position] = self._unit_names.index(found["unit"])
        return plain[: found.end("number")]

    def _quickly(self, cells: list[Any]) -> np.ndarray | None:
        """Convert all the cells at once, or return None if any must be looked at singly."""
        if not self.table.delimiter:
            return np.array(cells, float) if {*map(type, cells)} <= {float, int} else None
        joined = "\n".join(cells)
        if "_" in joined or any(mark in joined and mark not in self.certain for mark in ".,"):
            return None
        plain = joined.replace(",", ".").split("\n") if "," in joined else cells
        with contextlib.suppress(ValueError):
            return np.array(plain, float).reshape(len(cells))
        with contextlib.suppress(ValueError):
            filled = ["nan" if cell.lower() in MISSING else cell for cell in plain]
            return np.array(filled, float).reshape(len(cells))
        return None

    def _cell(self, cell: Any, row: int, heading: str) -> float:
        if type(cell) in (float, int, NumberText):
            return float(cell)
        plain = _plain(cell)
        if plain in MISSING:
            return np.nan
        if _INFINITE.fullmatch(plain):
            return -np.inf if plain[0] == "-" else np.inf
        if self.censoring and plain in CLASSES:
            self.named_classes = True
            return CLASSES[plain]
        if self.censoring and plain in RECIST:
            self.recist = True
            return RECIST[plain]
        if self.censoring and (bound := _BOUND.match(plain)):
            self.censored, self.example = self.censored + 1, self.example or plain
            plain = plain[bound.end() :]
        other = _THOUSANDS[self.decimal] if self.decimal else _first_of_both_marks(plain)
        if other and _GROUPED[other].fullmatch(plain):
            plain = plain.replace(other, "")
        if not _NUMBER.fullmatch(plain) or (other and other in plain):
            raise self._not_a_number(cell, row, heading)
        for mark in ".,":
            if mark in plain and mark not in self.certain:
                self.seen.setdefault(mark, self._place(cell, row, heading))
                if other or mark == self.usual or not _GROUPED[mark].fullmatch(plain):
                    self.certain.add(mark)
        return float(plain.replace(",", "."))

    def _not_a_number(self, cell: Any, row: int, heading: str) -> SettingError:
        if is_overflow(cell):
            return SettingError(
                f"{self._place(cell, row, heading)} is not a number, but a plate reader's mark "
                "that the signal was beyond its range.",
                edit="Read the plate again with less gain, or write NA.",
            )
        offers = dict(self.offers)
        if any(pattern.fullmatch(_plain(cell)) for pattern in _GROUPED.values()):
            offers["decimal"] = "If it has thousands separators, set `decimal` to the true mark."
        problem = f"{self._place(cell, row, heading)} is not a number."
        return SettingError(problem, edit="Correct it, or write NA.", **offers)

    def _place(self, cell: Any, row: int, heading: str) -> str:
        return f"{self.table.place(row)}, column {heading!r}: {str(cell)[:40]!r}"
