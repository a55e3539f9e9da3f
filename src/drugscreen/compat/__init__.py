"""Everything that only earlier releases' programs need. No live module imports it.

`names` has the tables that lead old names to today's. The other modules hold retired code.
"""

import functools
import inspect
from importlib import import_module
from types import FunctionType
from typing import Any

from drugscreen.compat import names
from saddlenet.compat.forwarding import Forwarding


def _taking_mappings(old_module: str, found: Any) -> Any:
    """Let a function of release 0.1 or 0.2 take its settings as a plain mapping."""
    is_early = old_module in names.MOVED_AFTER_0_1 or old_module in names.MOVED_AFTER_0_2
    if not (is_early and type(found) is FunctionType and "settings" in found.__annotations__):
        return found
    typed = import_module("drugscreen.settings").typed

    @functools.wraps(found)
    def call(*args: Any, **kwargs: Any) -> Any:
        given = inspect.signature(found).bind(*args, **kwargs)
        given.arguments["settings"] = typed(given.arguments["settings"])
        return found(*given.args, **given.kwargs)

    return call


_FORWARDING = Forwarding(
    "drugscreen",
    moved=names.MOVED,
    renamed=names.RENAMED,
    arguments=names.ARGUMENTS,
    attributes=names.ATTRIBUTES,
    instead=names.INSTEAD,
    patches={"pipeline.steps": "compat.former_steps:add_former_names"},
    adapt=_taking_mappings,
)
install, find, keep_old_names = _FORWARDING.install, _FORWARDING.find, _FORWARDING.keep_old_names
