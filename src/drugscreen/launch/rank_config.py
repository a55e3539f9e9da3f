"""The settings that `rank` implies."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from drugscreen.core.errors import InputError
from drugscreen.settings.loading import require_sample_kind
from drugscreen.sources.locations import is_provided
from drugscreen.sources.public_sets import SETS, public_source

DEFAULT_SCREEN = "gdsc2"


def implied_by_rank(samples: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that `rank` adds to the user's config, which is `given`.

    Without a screen of the user's own, it is GDSC2.
    """
    require_sample_kind(given.get("sample_kind"))
    if not is_provided(public_source("new_expression", samples)):
        samples = str(Path(samples).expanduser().absolute())  # whatever --directory says
    implied: dict[str, Any] = {"new_expression": samples, "protocol": "screen"}
    implied["new_response"] = None  # a config file's would be of other samples
    if not given.get("response"):
        implied["response"] = DEFAULT_SCREEN
    if str(given.get("response") or DEFAULT_SCREEN).lower() in SETS and "gene_info" not in given:
        implied["gene_info"] = "ncbi"  # the public RNA-seq has symbols, and samples often do not
    return implied


def peek_at_config(
    options: list[str], usual: Path | None
) -> tuple[list[str], dict[str, Any], list[str]]:
    """Split Snakemake's options into the config files, the settings given, and all the rest."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend")
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    known, others = parser.parse_known_args(options)
    files = known.configfile or ([str(usual)] if usual else [])
    given: dict[str, Any] = {}
    for file in files:
        try:
            given |= dict(yaml.safe_load(Path(file).read_text(encoding="utf-8")) or {})
        except (yaml.YAMLError, TypeError, ValueError) as error:
            raise InputError(f"{file} is not YAML of keys and values ({error}). Mend it.") from None
    given |= dict(pair.partition("=")[::2] for pair in known.config)
    return files, given, others + (["--config", *known.config] if known.config else [])
