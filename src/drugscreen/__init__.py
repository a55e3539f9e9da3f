"""Drug response from gene expression.

The public API is `__all__`. docs/architecture.md shows how the packages under it fit together.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from drugscreen.core.notes import InputError
from drugscreen.version import __version__

if TYPE_CHECKING:
    from drugscreen.api.estimator import ScreenRegressor
    from drugscreen.api.plates import CurveResults, curves
    from drugscreen.api.study import Fold, Ranking, Results, load, rank, run

__all__ = [
    "CurveResults",
    "Fold",
    "InputError",
    "Ranking",
    "Results",
    "ScreenRegressor",
    "__version__",
    "curves",
    "load",
    "rank",
    "run",
]
_MODULES = {
    "CurveResults": "plates",
    "curves": "plates",
    "ScreenRegressor": "estimator",
}


def __getattr__(name: str) -> Any:
    """The API loads on first use, as every job imports this package."""
    if name not in __all__:
        raise AttributeError(f"module 'drugscreen' has no attribute {name!r}")
    return getattr(import_module(f"drugscreen.api.{_MODULES.get(name, 'study')}"), name)


def __dir__() -> list[str]:
    """So that `help`, completion and the API reference see the names that are not yet loaded."""
    return sorted({*globals(), *__all__})
