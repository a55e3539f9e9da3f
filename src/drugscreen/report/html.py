"""What the pages share: one file, which needs no network and escapes all that users wrote."""

import base64
import hashlib
import json
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup

from drugscreen.models.registry import label_of

TEMPLATES = Path(__file__).parent / "templates"
_OF_EVERY_PAGE = "page.js", "names.js", "view.js", "tables.js", "arrays.js"
_SMALL_P, _LEAST_P = 0.001, 1e-300

_FIRST_ROWS = 200  # which show even without scripts

# A heading, the values, and for numbers a style: "digits", "p", or decimals, as in "z.2f".
Column = tuple[str, Iterable[Any], str | None]


def render(template: str, scripts: Sequence[str] = (), **context: Any) -> str:
    """Return a whole page from a template. Only these scripts may run in it."""
    scripts = [*read_scripts(*_OF_EVERY_PAGE), *scripts, "view.start();"]
    hashes = [base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts]
    page = _environment().get_template(template)
    return page.render(scripts=map(Markup, scripts), hashes=hashes, **context)


def read_scripts(*names: str) -> list[str]:
    """Return the text of these scripts among the templates."""
    return [(TEMPLATES / name).read_text(encoding="utf-8") for name in names]


def render_part(template: str, **context: Any) -> Markup:
    """Return part of a page from a template, as markup that is not escaped again."""
    return Markup(_environment().get_template(template).render(**context))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals["image"] = _image
    environment.filters.update(
        number=_number,
        span=span,
        method=label_of,
        setting=lambda value: json.dumps(value, ensure_ascii=False),
    )
    return environment


def _image(path: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()


def _number(value: float, style: str = "z.3f") -> str:
    """Format a number by Python's styles, or by two more.

    "digits" gives three significant ones, with no exponent. "p" never rounds a small one to 0.
    """
    if pd.isna(value):
        return "–"
    if style == "p":
        if value < _SMALL_P:
            return f"{value:.1e}".replace("e-0", "e-") if value > _LEAST_P else f"< {_LEAST_P}"
        style = ".3f"
    if style == "digits":
        return np.format_float_positional(value, 3, fractional=False, trim="-").replace("-", "−")
    return format(value, style).replace("-", "−")


def span(low: float, high: float) -> str:
    """Put the limits of a positive number into words. One of 0 or infinity is no limit."""
    if pd.isna(low):
        return "–"
    if np.isinf(high):
        return f"over {_number(low, 'digits')}" if low else "none"
    start = f"{_number(low, 'digits')} to" if low else "under"
    return f"{start} {_number(high, 'digits')}"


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


def packed_array(values: np.ndarray) -> dict[str, Any]:
    """Pack numbers in their own type."""
    little_endian = values.astype(values.dtype.newbyteorder("<"))
    return {"type": values.dtype.name, "bytes": base64.b64encode(little_endian.tobytes()).decode()}


def packed_codes(codes: np.ndarray | pd.Series) -> dict[str, Any]:
    """Pack whole numbers that are not negative, in the smallest type that holds them."""
    codes = np.asarray(codes)
    return packed_array(codes.astype(np.min_scalar_type(codes.max(initial=0))))


def packed_words(column: pd.Series) -> dict[str, Any]:
    """Pack a column of a few distinct texts."""
    words = pd.Categorical(column)
    return packed_codes(words.codes) | {"words": list(words.categories)}
