"""The list of files that the workflow has made, so that it never deletes any other.

Each job appends to a file of its own in records/made/, as appending is not safe between nodes.
"""

import contextlib
import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from drugscreen.core.errors import InputError, some
from drugscreen.store.files import checksum, sha256, watching_writes
from drugscreen.store.layout import Layout

Made = dict[Path, set[str]]  # for each file, the sha256 of every content that it was given
ANY_CONTENT = "any"  # in place of a log's sha256


@contextlib.contextmanager
def recording(out: Layout, name: str, log: Path | None = None) -> Iterator[None]:
    """Enter a job's log, and each file that it writes below `out`, in the ledger of this name."""

    def enter(path: Path, content: Path | None) -> None:
        if path.absolute().is_relative_to(out.root.absolute()):
            below = path.absolute().relative_to(out.root.absolute())
            append(out, name, [(below.as_posix(), sha256(content) if content else ANY_CONTENT)])

    if log:
        enter(log, None)
    with watching_writes(enter):
        yield


def append(out: Layout, name: str, entries: Iterable[tuple[str, str]]) -> None:
    """Enter files by their paths below `out`, each with its sha256."""
    out.ledger.mkdir(parents=True, exist_ok=True)
    with (out.ledger / f"{name}.jsonl").open("a", encoding="utf-8") as file:
        file.writelines(json.dumps(entry) + "\n" for entry in entries)


def ledger_files(out: Layout) -> list[Path]:
    """List the files of the ledger."""
    return sorted(out.ledger.glob("*.jsonl"))


def read_ledger(out: Layout) -> Made:
    """Return every file that the workflow has made, with the sha256 of each content it had."""
    made: Made = defaultdict(set)
    for path in ledger_files(out):
        for line in path.read_bytes().splitlines():
            with contextlib.suppress(ValueError):  # a job was killed as it wrote this line
                name, digest = json.loads(line)
                made[out.root / name].add(digest)
    return dict(made)


def is_as_made(path: Path, made: Made) -> bool:
    """Return whether the workflow wrote this file, and nobody has changed or replaced it since."""
    if not (path in made and path.is_file()):
        return False
    return ANY_CONTENT in made[path] or checksum(path) in made[path]


def refuse_to_replace(out: Layout, paths: Iterable[Path]) -> None:
    """Raise an error if any of these files is there, and is not as the workflow made it."""
    present = [path for path in paths if os.path.lexists(path)]
    made = read_ledger(out) if present else {}
    if foreign := [path for path in present if not is_as_made(path, made)]:
        raise InputError(
            f"{some(foreign, width=500)} would be replaced, but was not written by drugscreen, or "
            "has been changed since. Move or rename it, or choose another folder for the results."
        )


def remove_if_made(out: Layout, paths: Iterable[Path]) -> None:
    """Delete those of these files that are as the workflow made them."""
    present = [path for path in paths if path.is_file()]
    made = read_ledger(out) if present else {}
    for path in present:
        if is_as_made(path, made):
            path.unlink()
