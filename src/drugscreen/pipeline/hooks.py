"""What happens before a run's first job and after its last, and the record of the run."""

import datetime
import os
import re
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from drugscreen.core.notes import Code, warning
from drugscreen.datasets.locations import Inputs, local_path, was_fetched
from drugscreen.datasets.secrets import hidden
from drugscreen.models.catalog import definition_of
from drugscreen.models.registry import METHODS, methods_of
from drugscreen.pipeline import events
from drugscreen.pipeline.sources import users_sources
from drugscreen.pipeline.steps import record_edits
from drugscreen.settings import Settings
from drugscreen.store.files import on_disk, read_json, sole_run, write_json
from drugscreen.store.kept import keep_users_files, refuse_inputs_at
from drugscreen.store.layout import Layout
from drugscreen.version import versions

_STARTED = datetime.datetime.now(datetime.UTC)


class Run:
    """A run on a results folder. `outputs` are its rules' outputs and logs, with any wildcards."""

    def __init__(self, out: Layout, settings: Settings, outputs: Iterable[str]) -> None:
        self._out, self._settings, self._held = out, settings, ExitStack()
        below = [Path(path) for path in outputs if Path(path).is_relative_to(out.root)]
        self._globs = [re.sub("{.*?}", "*", str(path.relative_to(out.root))) for path in below]

    def refuse_inputs_at_outputs(self) -> None:
        """Raise an error if one of the user's inputs lies where a rule would write."""
        sources = users_sources(self._settings)
        refuse_inputs_at(self._outputs(), (on_disk(local_path(self._out, s)) for s in sources))

    def keep_users_files(self, with_downloads: bool = False) -> None:
        """Copy what is the user's, among the outputs, to kept/. No job replaces a download."""
        downloads = self._out.downloads.glob("*/[!.]*") if with_downloads else ()
        by_hand = [path for path in downloads if not was_fetched(path)]
        if note := keep_users_files(self._out, [*self._outputs(), *by_hand]):
            events.announce(note)

    def start(self) -> None:
        """Hold the results folder against other runs, keep the user's files, and record the run."""
        for name, entry in self._settings.extra_methods.items():
            if name in methods_of(self._settings):
                definition_of(name, entry)  # refuses a file that is not there
        self._held.enter_context(sole_run(self._out.root))
        self.keep_users_files()
        record_edits(self._out, self._settings)
        if self._settings.reference and "ensemble" not in methods_of(self._settings):
            text = "only `ensemble` borrows from `reference`. Set protocol=screen."
            events.announce(warning(Code.REFERENCE, text))
        events.emit("started")
        _record_run(self._out, self._settings, "started")

    def end(self, status: str) -> None:
        """Record how the run ended, and free the results folder."""
        with self._held:
            _record_run(self._out, self._settings, status)

    def _outputs(self) -> Collection[Path]:
        return [path for pattern in self._globs for path in self._out.root.glob(pattern)]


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


def _record_run(out: Layout, settings: Settings, status: str) -> None:
    """Write this run's own file in runs/, whatever its target and however it ended."""
    inputs = read_json(out.cohort)["inputs"] if out.cohort.exists() else {}
    record = _record(settings, inputs) | {"status": status, "folder": str(Path.cwd())}
    write_json(out.runs / f"{_STARTED:%Y%m%dT%H%M%S.%f}-{os.getpid()}.json", record)
