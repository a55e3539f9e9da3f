"""The record of a run: its config, versions and input checksums."""

import datetime
import os
from pathlib import Path
from typing import Any

from drugscreen.learn.methods import METHODS
from drugscreen.settings import Settings
from drugscreen.sources.locations import Inputs
from drugscreen.sources.secrets import hidden
from drugscreen.store.files import read_json, write_json
from drugscreen.store.layout import Layout
from drugscreen.store.software import versions

_STARTED = datetime.datetime.now(datetime.UTC)


def _record(settings: Settings, inputs: Inputs) -> dict[str, Any]:
    return {
        "started": _STARTED.isoformat(timespec="seconds"),
        "config": hidden(dict(settings)),
        "versions": versions(),
        "code": {name: f"revision {method.revision}" for name, method in METHODS.items()},
        "inputs": inputs,
    }


def write_provenance(out: Layout, settings: Settings, inputs: Inputs) -> None:
    """Write provenance.json, for the report."""
    write_json(out.provenance, _record(settings, inputs))


def record_run(out: Layout, settings: Settings, status: str) -> None:
    """Write this run's own file in runs/, whatever its target and however it ended."""
    inputs = read_json(out.cohort)["inputs"] if out.cohort.exists() else {}
    record = _record(settings, inputs) | {"status": status, "folder": str(Path.cwd())}
    write_json(out.runs / f"{_STARTED:%Y%m%dT%H%M%S.%f}-{os.getpid()}.json", record)
