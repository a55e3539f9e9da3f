"""What the report's pages share: one file, which needs no network and escapes all that it shows."""

import base64
import hashlib
import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup

from drugscreen.learn.methods import METHODS

TEMPLATES = Path(__file__).parent / "templates"


def render(template: str, scripts: Sequence[str] = (), **context: Any) -> str:
    """Return a whole page from a template. Only these scripts may run in it."""
    scripts = [(TEMPLATES / "tables.js").read_text(encoding="utf-8"), *scripts]
    hashes = [base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts]
    page = _environment().get_template(template)
    return page.render(scripts=map(Markup, scripts), hashes=hashes, **context)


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
        method=lambda name: METHODS[name].label,
        setting=lambda value: json.dumps(value, ensure_ascii=False),
    )
    return environment


def _image(path: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()


def _number(value: float, style: str = "z.3f") -> str:
    """Format a number. The style "digits" gives three significant ones, with no exponent."""
    if pd.isna(value):
        return "–"
    if style == "digits":
        return np.format_float_positional(value, 3, fractional=False, trim="-")
    return format(value, style).replace("-", "−")
