"""Drug response from gene expression. docs/architecture.md shows how the packages fit."""

from typing import TYPE_CHECKING, Any

from drugscreen import moved

if TYPE_CHECKING:
    from drugscreen.api import Results, load, run

__all__ = ["Results", "load", "run"]
__version__ = "0.2.0"

moved.install()


def __getattr__(name: str) -> Any:
    """The API loads on first use, as every job imports this package."""
    if name not in __all__:
        raise AttributeError(f"module 'drugscreen' has no attribute {name!r}")
    from drugscreen import api

    return getattr(api, name)
