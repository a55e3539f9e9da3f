"""The report's sections. Each module here adds its own, with `@section`."""

import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from drugscreen.report.contents import Contents


@dataclass(frozen=True)
class Section:
    """A part of the report: its template's name and values, and the scripts that it needs."""

    name: str  # of its template in templates/sections/, and its anchor in the page
    link: str | None  # its entry in the page's menu; with none, it stands above the menu
    values: dict[str, Any]  # for its template
    scripts: Sequence[str] = ()
    needs_scripts: bool = False


Builder = Callable[[Contents], Section | None]
_BUILDERS: dict[int, Builder] = {}


def section(position: int) -> Callable[[Builder], Builder]:
    """Add a section to the report. Its function returns None if it has nothing to show."""

    def add(builder: Builder) -> Builder:
        if _BUILDERS.setdefault(position, builder).__qualname__ != builder.__qualname__:
            raise ValueError(f"two sections have the position {position}")
        return builder

    return add


def build_sections(contents: Contents) -> list[Section]:
    """Return every section that has something to show, in the order of the page."""
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    built = (_BUILDERS[position](contents) for position in sorted(_BUILDERS))
    return [one for one in built if one]
