"""A table that may have too many rows to draw. The page still holds all, to search and save."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

_FIRST_ROWS = 200  # which show even without scripts

# A heading, the values, and for numbers a style: "digits", "p", or decimals, as in "z.2f".
Column = tuple[str, Iterable[Any], str | None]


class LongTable:
    """The rows that the template `long_table` draws, and the rest of them for tables.js."""

    def __init__(self, *columns: Column) -> None:
        self.styles = [style for _, _, style in columns]
        self.headings = [f"#{heading}" if style else heading for heading, _, style in columns]
        cells = (map(_short if style else str, values) for _, values, style in columns)
        rows = list(zip(*cells, strict=True))
        self.first_rows = rows[:_FIRST_ROWS]
        self.rest = {"styles": list(map(_for_script, self.styles)), "rows": rows[_FIRST_ROWS:]}


def _short(value: float) -> float | None:
    """Return a number with no more digits than anyone needs, or None if it is not finite."""
    return float(f"{value:.6g}") if pd.notna(value) and abs(value) < float("inf") else None


def _for_script(style: str | None) -> str | None:
    """Return a style as `formatted` in page.js takes it: `+z.2f` is `+2`."""
    return style and style.replace("z.", "").removesuffix("f")
