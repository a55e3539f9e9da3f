"""The config as a user gives it, checked against the declaration in `keys` and completed."""

import logging
import re
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

from drugscreen.core.notes import InputError, unknown
from drugscreen.settings.extra_methods import checked_entry
from drugscreen.settings.keys import KEYS, Options, Settings, keys_of  # noqa: F401

log = logging.getLogger(__name__)

# The Snakefile, workflow/, config/ and envs/: inside an installed wheel, or in the checkout.
_PACKAGE = Path(__file__).parents[1]
BUNDLE = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[1]
CHECKOUT = _PACKAGE.parent if _PACKAGE.parent.name == "src" else None  # its folder src/

_TO_REDO = "To redo fits, name their files: --forcerun results/fits/DRUG/fold3/*"
_RETIRED = {"redo_drugs": _TO_REDO, "redo_folds": _TO_REDO}  # each with what to do instead

USUAL_MIN_LINES = 30
_MOST_RANKING_FOLDS = 5  # their models are kept, so ten would double the time and the disk
_NULLS = ("null", "none", "~")
_WITH_AN_EXPONENT = re.compile(r"\d+\.?\d*[eE]\+?\d+")  # YAML takes 1e3 for text
_SHA256 = "^[0-9a-fA-F]{64}$"


@cache
def _validator() -> Any:
    """Return the declaration of the settings as a pydantic model.

    `Settings` is a plain dataclass, so that a job, whose settings are checked, needs no pydantic.
    """
    import pydantic

    hints = get_type_hints(Settings)
    hints["checksums"] = dict[str, Annotated[str, pydantic.Field(pattern=_SHA256)]]
    fields: dict[str, Any] = {}
    for name, key in KEYS.items():
        hint = hints[name] | None if key.default is None else hints[name]
        field = pydantic.Field(key.default, description=key.help, **key.bounds)
        as_given = pydantic.BeforeValidator(partial(_as_given, hint, key.is_split))
        fields[name] = Annotated[hint, field, as_given]
    config = pydantic.ConfigDict(
        extra="forbid", validate_default=True, coerce_numbers_to_str=True, allow_inf_nan=False
    )
    return pydantic.create_model("Config", __config__=config, **fields)


def _as_given(hint: Any, is_split: bool, value: Any) -> Any:
    """Return a value as `--config` means it: that gives null as a word, and a list as one text."""
    kinds = {get_origin(part) or part for part in (hint, *get_args(hint))}
    if value is None or (NoneType in kinds and str(value).lower() in _NULLS):
        return None
    if isinstance(value, bool) and bool not in kinds:
        raise ValueError("true or false will not do here; if it is a name, put it in quotes")
    if int in kinds and isinstance(value, str) and _WITH_AN_EXPONENT.fullmatch(value):
        value = float(value)
    if isinstance(value, Path):
        value = str(value)
    if list not in kinds and is_split and isinstance(value, list | tuple):
        return ", ".join(map(str, value)) or None
    if list in kinds and is_split and isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return [value] if list in kinds and not isinstance(value, list | tuple) else value


def schema() -> dict[str, Any]:
    """Return the declaration of the settings as a JSON Schema."""
    return _validator().model_json_schema()


def choices_of(name: str) -> tuple[str, ...]:
    """Return the words that a setting can be, or none if it is not one of a few words."""
    hint = Settings.__dataclass_fields__[name].type
    literals = (part for part in (hint, *get_args(hint)) if get_origin(part) is Literal)
    return get_args(next(literals, None))


def load_settings(config: Mapping[str, Any]) -> Settings:
    """Check a user's config, and return it with every default and derived value filled in."""
    from pydantic import ValidationError

    try:
        settings = typed(dict(_validator().model_validate(_without_retired_keys(config))))
    except ValidationError as errors:
        error = errors.errors()[0]
        name, value = str(error["loc"][0]), error["input"]
        if name not in KEYS:
            raise unknown("config key", name, KEYS) from None
        if choices := choices_of(name):
            raise unknown(name, value, choices) from None
        raise InputError(
            f"Config key `{name}` is {value!r}. {error['msg']}. See config/README.md."
        ) from None
    every_fold = range(1, settings.n_folds + 1)
    for fold in () if settings.fold_table else set(settings.folds or ()) - set(every_fold):
        raise unknown("fold", fold, every_fold)
    if settings.repeats > 1 and (settings.fold_table or settings.hold_out == "tissues"):
        fixed = "`fold_table`" if settings.fold_table else "hold_out=tissues"
        raise InputError(f"With {fixed} the folds are fixed, so `repeats` must be 1.")
    for low, high in (("tau_min", "tau_max"), ("ridge_min", "ridge_max")):
        if settings[low] > settings[high]:
            raise InputError(f"Config key `{low}` ({settings[low]:g}) must not exceed `{high}`.")
    if settings.reference_expression and not settings.reference:
        raise InputError("`reference_expression` is set, but not the screen itself: `reference`.")
    if set(settings.results) & set("{}\n"):
        raise InputError("Snakemake cannot write to a path with braces. Choose another `results`.")

    def with_changes(changes: Mapping[str, Any]) -> Settings:
        return load_settings({**config, **changes, "extra_methods": {}})

    entries = settings.extra_methods.items()
    checked = {name: checked_entry(name, entry, with_changes) for name, entry in entries}
    return settings | {"extra_methods": checked}


def _without_retired_keys(config: Mapping[str, Any]) -> dict[str, Any]:
    """Migrate a config of an earlier release. A retired key that asked for something is named."""
    for key, instead in _RETIRED.items():
        if str(config.get(key)).lower() not in _NULLS:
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
    every_fold = () if given.fold_table else range(1, given.n_folds + 1)  # a table's are not known
    return given | {
        "folds": sorted(set(given.folds or every_fold)) or None,
        "tau_min": given.tau_min or (1e3 if given.protocol == "paper" else 1e2),
        "min_lines": given.min_lines or (None if given.protocol == "screen" else USUAL_MIN_LINES),
        "results": str(Path(given.results).expanduser()),
    }


def with_ranking_folds(settings: Settings) -> Settings:
    """Return the settings with a ranking's folds. All are run, as a sample may need any."""
    n_folds = min(settings.n_folds, _MOST_RANKING_FOLDS)
    return settings | {"n_folds": n_folds, "folds": None, "repeats": 1}
