"""Each step's stamp, which says what its outputs were made from.

Snakemake redoes a step whose params have changed. It cannot once `.snakemake/` is lost, or after
--touch, so whatever reads a step's outputs also checks their stamp.
"""

import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from drugscreen.core.errors import OutdatedError, some
from drugscreen.learn.fit_catalog import REFITS
from drugscreen.pipeline.steps import STEPS, settings_of, sources_of
from drugscreen.settings import Settings
from drugscreen.sources.locations import Inputs, is_provided, is_there, local_path, source_checksum
from drugscreen.sources.secrets import hidden
from drugscreen.store.files import DamagedError, checksum, on_disk, read_json, write_json
from drugscreen.store.kept import WORKING_FILES, Checksums, checksums
from drugscreen.store.layout import Layout

Origin = dict[str, Any]  # a step's `revision`, its `settings`, and its `sources` by config key


@dataclass(frozen=True)
class Stamp:
    """What a step read and wrote when it last ran."""

    step: str
    origins: dict[str, Origin]  # its own, and those of all the steps that it rests on
    inputs: Checksums
    outputs: Checksums
    written: float = field(default_factory=time.time)

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """Read a stamp, or return None if it is missing or damaged."""
        try:
            return cls(**read_json(path))
        except (FileNotFoundError, DamagedError):
            return None

    def write(self, path: Path) -> None:
        """Store the stamp as JSON."""
        write_json(path, asdict(self))

    def outdated_steps(self, out: Layout, settings: Settings) -> dict[str, list[str]]:
        """Return the steps that would now be made otherwise, each with what has changed.

        A source that is not at hand, as on another machine, counts as unchanged.
        """
        found = {}
        for step, then in self.origins.items():
            now = origin(step, out, settings)
            changed = [
                key
                for part in ("settings", "sources")
                for key, value in now[part].items()
                if then[part].get(key, value) != value
            ]
            if now["revision"] != then["revision"]:
                changed.append("revision")
            if changed:
                found[step] = changed
        return found

    def last_edit(self, out: Layout, settings: Settings) -> float | None:
        """Return when one of its tables, figures or downloads was last changed, if any was."""
        sources = sources_of(self.step, settings)
        files = {out.root / name: content for name, content in self.outputs.items()}
        files = {
            path: content for path, content in files.items() if path.suffix not in WORKING_FILES
        }
        for key, content in self.origins[self.step]["sources"].items():
            if is_provided(sources.get(key, "")):
                files[on_disk(local_path(out, sources[key]))] = content
        edited = [path for path in files if path.is_file() and checksum(path) != files[path]]
        return max((path.stat().st_ctime for path in edited), default=None)

    def require_current(self, out: Layout, settings: Settings, read: Iterable[Path] = ()) -> None:
        """Raise an error if the step is outdated, or if an output that is `read` was changed."""
        if outdated := self.outdated_steps(out, settings):
            changed = some(dict.fromkeys(key for keys in outdated.values() for key in keys))
            has_fits = any(STEPS[step].uses_methods for step in outdated)
            raise OutdatedError(
                f"The results in {out.root} were made with another {changed}",
                [*outdated, *([REFITS] if has_fits else [])],
            )
        for name, content in checksums(out, read).items():
            if self.outputs.get(name, content) != content:
                problem = f"{out.root / name} has changed since it was made"
                raise OutdatedError(problem, [self.step])


def origin(step: str, out: Layout, settings: Settings) -> Origin:
    """Return what a step would now be made from, besides the outputs of other steps."""
    paths = {key: local_path(out, source) for key, source in sources_of(step, settings).items()}
    return {
        "revision": STEPS[step].revisions(settings),
        "settings": hidden(dict(settings_of(step, settings))),
        "sources": {
            key: source_checksum(key, path) for key, path in paths.items() if is_there(key, path)
        },
    }


def inputs_behind(origins: dict[str, Origin], settings: Settings) -> Inputs:
    """Return the source files of these steps, which a page names."""
    return {
        key: {"source": hidden(sources_of(step, settings)[key]), "sha256": content}
        for step, made_from in origins.items()
        for key, content in made_from["sources"].items()
    }


def step_params(step: str, stamp: Path, out: Layout, settings: Settings) -> dict[str, Any]:
    """Return the params that have Snakemake redo a step when they change.

    They are its origin, and the time of the last edit to its files. A download counts only by that
    time, since its checksum is unknown until it has come.
    """
    params = origin(step, out, settings)
    for key, source in sources_of(step, settings).items():
        if is_provided(source):
            params["sources"].pop(key, None)
    return params | {"last_edit": _last_edits(out, settings, [stamp]).get(_name(out, stamp))}


def record_edits(out: Layout, settings: Settings) -> None:
    """Store the times of the edits that a run is about to undo, so that no param changes back."""
    if edits := _last_edits(out, settings, out.stamps.rglob("*.json")):
        write_json(out.edits, edits)


def _last_edits(out: Layout, settings: Settings, stamps: Iterable[Path]) -> dict[str, float]:
    edits = read_json(out.edits) if out.edits.exists() else {}
    for path in stamps:
        if (stamp := Stamp.read(path)) and (edited := stamp.last_edit(out, settings)):
            edits[_name(out, path)] = edited
    return edits


def _name(out: Layout, stamp: Path) -> str:
    return stamp.relative_to(out.stamps).as_posix()
