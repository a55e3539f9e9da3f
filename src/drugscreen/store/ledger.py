"""The list of files that drugscreen has made, so that it never replaces or deletes any other.

Each job appends to a file of its own in records/made/, as appending is not safe between nodes.
"""

import contextlib
import json
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from drugscreen.core.errors import InputError, some
from drugscreen.store.files import checksum, is_stamped, is_temporary, sha256, watching_writes
from drugscreen.store.layout import Layout

Made = dict[Path, set[str]]  # for each file, the sha256 of every content that it was given
ANY_CONTENT = "any"  # in place of a log's sha256
OF_CURVES = "curves"  # the ledger of the command of that name, which is no job


@contextlib.contextmanager
def recording(out: Layout, name: str) -> Iterator[None]:
    """Enter each file that is written below `out` in the ledger of this name.

    A write that would replace a file of the user's is refused.
    """
    made: Made = {}

    def enter(path: Path, content: Path) -> None:
        if is_temporary(path) or not path.absolute().is_relative_to(out.root.absolute()):
            return
        below = path.absolute().relative_to(out.root.absolute())
        if _is_the_users(out, out.root / below, made):  # or another job has entered it since
            made.update(read_ledger(out))
            refuse_to_replace(out, [out.root / below], made)
        append(out, name, [(below.as_posix(), sha256(content))])

    with watching_writes(enter):
        yield


def append(out: Layout, name: str, entries: Iterable[tuple[str, str]]) -> None:
    """Enter files by their paths below `out`, each with its sha256."""
    out.ledger.mkdir(parents=True, exist_ok=True)
    with (out.ledger / f"{name}.jsonl").open("a", encoding="utf-8") as file:
        file.writelines(json.dumps(entry) + "\n" for entry in entries)


def enter_new(out: Layout, name: str, files: Made, made: Made) -> None:
    """Enter those contents of these files that `made` lacks: in the ledger, and in `made`."""
    entries = []
    for path, contents in files.items():
        known = made.setdefault(path, set())
        entries += [(path.relative_to(out.root).as_posix(), new) for new in contents - known]
        known |= contents
    append(out, name, entries)


def ledger_files(out: Layout) -> list[Path]:
    """List the files of the ledger."""
    return sorted(out.ledger.glob("*.jsonl"))


def read_ledger(out: Layout, names: Collection[str] | None = None) -> Made:
    """Return every file that drugscreen has made, with the sha256 of each content it had.

    With `names`, only the ledgers of those names are read.
    """
    made: Made = defaultdict(set)
    for path in ledger_files(out):
        if names is not None and path.stem not in names:
            continue
        for line in path.read_bytes().splitlines():
            with contextlib.suppress(ValueError):  # a job was killed as it wrote this line
                name, digest = json.loads(line)
                made[out.root / name].add(digest)
    return dict(made)


def is_as_made(path: Path, made: Made) -> bool:
    """Return whether drugscreen wrote this file, and nobody has changed or replaced it since."""
    if not (path in made and path.is_file()):
        return False
    return ANY_CONTENT in made[path] or checksum(path) in made[path]


def _is_the_users(out: Layout, path: Path, made: Made) -> bool:
    """Return whether something is at this path that drugscreen may not replace.

    Nobody edits a fit or a record, so one of ours that has changed is damaged, and is made again.
    """
    if not os.path.lexists(path):
        return False
    of_records = {out.records, out.models, out.receipt("").parent}
    is_record = path.suffix == ".json" and not of_records.isdisjoint(path.parents)
    if path.is_file() and (is_record or path.suffix in (".npz", ".npy")):
        return not (path in made or is_stamped(path))
    return not is_as_made(path, made)


def refuse_to_replace(out: Layout, paths: Iterable[Path], made: Made | None = None) -> None:
    """Raise an error if a file of the user's is at any of these paths, or in a folder's place.

    `made` is the ledger, if that has been read already.
    """
    paths, made = list(paths), read_ledger(out) if made is None else made
    foreign = [path for path in paths if _is_the_users(out, path, made)]
    folders = {folder for path in paths for folder in path.parents}
    foreign += sorted(path for path in folders if os.path.lexists(path) and not path.is_dir())
    if foreign:
        raise InputError(
            f"{some(foreign, width=500)} would be replaced, but was not written by drugscreen, or "
            "has been changed since. Move or rename it, or choose another folder for the results."
        )


def refuse_to_replace_inputs(paths: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise an error if any of these paths is one of the inputs, under whatever name."""
    given = {path.resolve(): path for path in inputs}
    for path in filter(Path.exists, paths):
        if source := given.get(path.resolve()):
            raise InputError(
                f"{source} is the input, and would be written to. Move or rename it, or choose "
                "another folder for the results."
            )


def remove_if_made(out: Layout, paths: Iterable[Path]) -> None:
    """Delete those of these files that are as drugscreen made them."""
    present = [path for path in paths if path.is_file()]
    made = read_ledger(out) if present else {}
    for path in present:
        if is_as_made(path, made):
            path.unlink()


def remove_empty_folders(out: Layout, files: Iterable[Path]) -> None:
    """Remove the folders below `out` that these files were in, if nothing else is in them."""
    below = {parent for file in files for parent in file.relative_to(out.root).parents[:-1]}
    for folder in sorted(below, reverse=True):
        with contextlib.suppress(OSError):
            (out.root / folder).rmdir()
