"""What a step's results were made from, which it stores in records/."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from drugscreen.store.files import DamagedError, checksum, read_json, write_json
from drugscreen.store.layout import Layout

Checksums = dict[str, str]  # sha256, by path below the results folder


@dataclass(frozen=True)
class StepRecord:
    """What a step read and wrote when it last ran."""

    revision: int
    settings: dict[str, Any]
    content: dict[str, str]  # checksums of its source files by config key, and digests of its fits
    inputs: Checksums | None  # the other files that its rule declares; format 2 has neither
    outputs: Checksums | None

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """Read a record, or return None if it is missing or damaged."""
        try:
            return cls(**read_json(path))
        except (FileNotFoundError, DamagedError, TypeError):  # it can be made again
            return None

    def write(self, path: Path) -> None:
        """Store the record as JSON."""
        write_json(path, asdict(self))

    @property
    def files(self) -> Checksums:
        """The checksums of the step's inputs and outputs together."""
        return (self.inputs or {}) | (self.outputs or {})

    def missing_files(self, out: Layout) -> list[str]:
        """Return the recorded files that no longer exist."""
        return [name for name in self.files if not (out.root / name).exists()]

    def changed_files(self, out: Layout) -> list[str]:
        """Return the recorded files whose content has changed."""
        now = checksums(out, (out.root / name for name in self.files))
        return [name for name in now if now[name] != self.files[name]]


def checksums(out: Layout, paths: Iterable[Path]) -> Checksums:
    """Return the checksums of those paths that exist. A folder counts by the files in it."""
    files = [file for path in paths for file in (path, *sorted(path.glob("*"))) if file.is_file()]
    return {file.relative_to(out.root).as_posix(): checksum(file) for file in files}
