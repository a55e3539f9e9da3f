"""The config: `keys` declares it, and `loading` checks what a user gives against that."""

from drugscreen.core.errors import unknown
from drugscreen.settings.keys import Options, Settings, keys_of
from drugscreen.settings.loading import BUNDLE, CHECKOUT, load_settings, schema, typed

__all__ = [
    "BUNDLE",
    "CHECKOUT",
    "Options",
    "Settings",
    "keys_of",
    "load_settings",
    "schema",
    "typed",
    "unknown",
]
