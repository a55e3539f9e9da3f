"""The config as a user gives it, checked against the declaration in `keys` and completed."""

import contextlib
import logging
from collections.abc import Mapping
from copy import copy
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from drugscreen.core.notes import InputError, unknown
from drugscreen.settings.keys import KEYS, Settings
from drugscreen.settings.keys import Options as Options
from drugscreen.settings.keys import keys_of as keys_of

log = logging.getLogger(__name__)

# The Snakefile, workflow/, config/ and envs/: inside an installed wheel, or in the checkout.
_PACKAGE = Path(__file__).parents[1]
BUNDLE = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[1]
CHECKOUT = _PACKAGE.parent if _PACKAGE.parent.name == "src" else None  # its folder src/

_TO_REDO = "To redo fits, name their files: --forcerun results/fits/DRUG/fold3/*"
_RETIRED = {"redo_drugs": _TO_REDO, "redo_folds": _TO_REDO}  # each with what to do instead

USUAL_MIN_LINES = 30
_WORDS = {"null": None, "none": None, "~": None, "true": True, "false": False}
_KINDS = {str: "string", int: "integer", float: "number", bool: "boolean", dict: "object"}


@cache
def schema() -> dict[str, Any]:
    """Return the declaration of the settings as a JSON Schema."""
    rules, hints = {}, get_type_hints(Settings)
    for name, key in KEYS.items():
        hint = hints[name]
        parts = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
        rule = _rule(parts[0])
        if NoneType in parts or key.default is None:
            rule["type"] = [rule["type"], "null"]
            rule.get("enum", []).append(None)
        bounds = {"x-split" if word == "split" else word: v for word, v in key.bounds.items()}
        rules[name] = {**rule, "default": key.default, **bounds, "description": key.help}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "type": "object",
        "additionalProperties": False,
        "properties": rules,
    }


def _rule(hint: Any) -> dict[str, Any]:
    if get_origin(hint) is Literal:
        return {"type": "string", "enum": list(get_args(hint))}
    if get_origin(hint) is list:
        return {"type": "array", "items": _rule(get_args(hint)[0])}
    return {"type": _KINDS[get_origin(hint) or hint]}


def load_settings(config: Mapping[str, Any]) -> Settings:
    """Check a user's config, and return it with every default and derived value filled in."""
    import jsonschema  # a job's settings are checked already, and it is spared this import

    rules, config = schema()["properties"], _without_retired_keys(config)
    for key in config.keys() - rules.keys():
        raise unknown("config key", key, rules)
    values = {}
    for key, rule in rules.items():
        values[key] = value = _coerce(config.get(key, copy(rule["default"])), rule)
        if "enum" in rule and value not in rule["enum"]:
            raise unknown(key, value, filter(None, rule["enum"]))
        for error in jsonschema.Draft202012Validator(rule).iter_errors(value):
            raise InputError(f"Config key `{key}`: {error.message}. See config/README.md.")

    settings = typed(values)
    every_fold = range(1, settings.n_folds + 1)
    for fold in set(settings.folds) - set(every_fold):
        raise unknown("fold", fold, every_fold)
    for low, high in (("tau_min", "tau_max"), ("ridge_min", "ridge_max")):
        if settings[low] > settings[high]:
            raise InputError(f"Config key `{low}` ({settings[low]:g}) must not exceed `{high}`.")
    if settings.reference_expression and not settings.reference:
        raise InputError("`reference_expression` is set, but not the screen itself: `reference`.")
    if set(settings.results) & set("{}\n"):
        raise InputError("Snakemake cannot write to a path with braces. Choose another `results`.")
    return settings


def _without_retired_keys(config: Mapping[str, Any]) -> dict[str, Any]:
    """Migrate a config of an earlier release. A retired key that asked for something is named."""
    for key, instead in _RETIRED.items():
        if _coerce(config.get(key), {"type": "null"}) is not None:
            log.warning("Warning: `%s` no longer has any effect. %s", key, instead)
    return {key: value for key, value in config.items() if key not in _RETIRED}


def require_sample_kind(kind: str | None) -> None:
    """Refuse to rank samples of an unstated kind, as their expression cannot tell what they are."""
    if not kind:
        raise InputError(
            "What are the samples? Set `sample_kind` to cell_line, organoid, xenograft or tumour, "
            "as in --config sample_kind=cell_line. Recommendations hold only for cell lines."
        )


def typed(values: Mapping[str, Any]) -> Settings:
    """Return complete `Settings` from values that are known to be valid."""
    given = Settings(**{key: value for key, value in values.items() if key in KEYS})
    return given | {
        "folds": sorted(set(given.folds or range(1, given.n_folds + 1))),
        "tau_min": given.tau_min or (1e3 if given.protocol == "paper" else 1e2),
        "min_lines": given.min_lines or (None if given.protocol == "screen" else USUAL_MIN_LINES),
        "results": str(Path(given.results).expanduser()),
    }


def _coerce(value: Any, rule: Mapping[str, Any]) -> Any:
    """Convert a value to its key's type. `--config` gives 697 as a number, and lists as text."""
    kinds = rule["type"] if isinstance(rule["type"], list) else [rule["type"]]
    if isinstance(value, str) and value.lower() in _WORDS:
        word = _WORDS[value.lower()]
        if ("null" if word is None else "boolean") in kinds:
            return word
    if value is None or isinstance(value, bool):
        return value
    if "array" in kinds:
        if isinstance(value, str) and rule.get("x-split"):
            value = [part.strip() for part in value.split(",")]
        items = value if isinstance(value, list | tuple) else [value]
        return [_coerce(item, rule["items"]) for item in items]
    if "string" in kinds and isinstance(value, int | float | Path):
        return str(value)
    if {"integer", "number"} & set(kinds) and isinstance(value, str | int | float):
        with contextlib.suppress(ValueError, OverflowError):
            number = float(value)
            whole = int(number)  # also refuses NaN and infinity, which then fail as text
            return whole if "integer" in kinds and whole == number else number
        return str(value)
    return value
