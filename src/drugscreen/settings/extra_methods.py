"""The entries of the setting `extra_methods`: their form, and the user's files that they name."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from drugscreen.core.notes import InputError, in_a_list, unknown
from drugscreen.settings.keys import KEYS

Entry = dict[str, Any]

# An entry has one of these keys, and may have those listed with it. Any other is a setting.
_KINDS = {"estimator": ("params", "grid"), "script": ("params", "conda"), "method": ()}
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")  # it is part of paths, and of a rule's name
_WHOLE_NUMBER = re.compile(r"[+-]?(0|[1-9]\d*)")
_DECIMAL = re.compile(r"[+-]?(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][+-]?\d+)?")
_WORDS = {"true": True, "True": True, "false": False, "False": False, "null": None, "None": None}


def checked_entry(
    name: str, given: Mapping[str, Any], checked: Callable[[Entry], Mapping[str, Any]]
) -> Entry:
    """Check one entry, and return it with its values in their proper types.

    `checked` returns the run's settings with some of them changed, or refuses those changes.
    """
    try:
        if not _NAME.fullmatch(name):
            raise InputError("Start its name with a letter, and use only letters, digits and _.")
        entry = _in_form(dict(given))
        changes = changed_settings(entry)
        settings = checked(changes) if changes else {}
    except InputError as error:
        raise InputError(f"The method {name!r} of `extra_methods` is not valid. {error}") from None
    return entry | {key: settings[key] for key in changes}


def _in_form(entry: Entry) -> Entry:
    if len(kinds := [kind for kind in _KINDS if kind in entry]) != 1:
        raise InputError(f"Give it just one of {in_a_list([f'`{kind}`' for kind in _KINDS])}.")
    own_keys = (kinds[0], *_KINDS[kinds[0]])
    for key, value in entry.items():
        if key not in (*own_keys, *KEYS):
            raise unknown("key", key, [*own_keys, "n_genes", "seed"])
        if key in ("params", "grid"):
            if not isinstance(value, Mapping):
                raise InputError(f"Give `{key}` by name, as in {{alpha: …}}.")
            entry[key] = _typed(value)
        elif key in own_keys and not (value and isinstance(value, str)):
            raise InputError(f"Its `{key}` is {value!r}. Give a name or a path.")
    for key, values in entry.get("grid", {}).items():
        if not (values and isinstance(values, list)):
            raise InputError(f"Its `grid` has {values!r} for {key}. Give a list of values.")
    if "estimator" in entry and not all(entry["estimator"].rpartition(":")):
        raise InputError("Write its `estimator` as sklearn.svm:SVR, or as my_models.py:make.")
    return entry


def _typed(value: Any) -> Any:
    """Return numbers and words as such. YAML takes 1e-3 for text, and `--config` every value."""
    if isinstance(value, Mapping):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_typed, value))
    if not isinstance(value, str):
        return value
    if _WHOLE_NUMBER.fullmatch(value):
        return int(value)
    return float(value) if _DECIMAL.fullmatch(value) else _WORDS.get(value, value)


def changed_settings(entry: Entry) -> dict[str, Any]:
    """Return the settings that an entry changes for its own method, such as `n_genes`."""
    return {key: value for key, value in entry.items() if key in KEYS}


def files_of(entry: Entry) -> dict[str, str]:
    """Return the paths of the user's files that an entry names, by their keys in it."""
    files = {"script": entry["script"]} if "script" in entry else {}
    if (source := entry.get("estimator", "").rpartition(":")[0]).endswith(".py"):
        files["estimator"] = source
    if entry.get("conda", "").endswith((".yaml", ".yml")):  # or else it names an environment
        files["conda"] = entry["conda"]
    return files


def with_files(entry: Entry, replacement: Callable[[str], str]) -> Entry:
    """Return an entry in which the path of each of the user's files is replaced."""
    paths = files_of(entry).items()
    return entry | {key: replacement(path) + entry[key].removeprefix(path) for key, path in paths}
