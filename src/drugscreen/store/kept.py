"""The user's own files in a results folder, which go to kept/ before a run replaces them."""

import contextlib
import datetime
import json
import shutil
from collections.abc import Iterable
from pathlib import Path

from drugscreen.core.notes import Code, InputError, Note, some, warning
from drugscreen.store.files import atomic, checksum, read_json
from drugscreen.store.layout import Layout

Checksums = dict[str, str]  # sha256, by path below the results folder

WORKING_FILES = (".npz", ".npy", ".json", ".log")  # nobody edits these
_MARK_OF_A_FOLDER = ".snakemake_timestamp"


def _files_at(paths: Iterable[Path]) -> list[Path]:
    """List those of these paths that are files, and the files in those that are folders."""
    found = (file for path in paths for file in (path, *sorted(path.rglob("*"))))
    return [file for file in found if file.is_file() and file.name != _MARK_OF_A_FOLDER]


def checksums(out: Layout, paths: Iterable[Path]) -> Checksums:
    """Return the checksums of the files at these paths in a results folder."""
    return {file.relative_to(out.root).as_posix(): checksum(file) for file in _files_at(paths)}


def as_written(out: Layout, paths: Iterable[Path]) -> list[Path]:
    """List the files at these paths that drugscreen wrote, and that nobody has changed since."""
    written: set[tuple[str, ...]] = set()
    for record in out.records.rglob("*.json"):
        with contextlib.suppress(InputError):  # its files then count as the user's
            written.update((read_json(record).get("outputs") or {}).items())
    for record in out.records.glob("made/*.jsonl"):  # of format 3
        with contextlib.suppress(ValueError):
            written.update(tuple(json.loads(line)) for line in record.read_bytes().splitlines())
    has_been_run = out.records.exists() or out.runs.exists()
    return [
        file
        for file in _files_at(paths)
        if (has_been_run and file.suffix in WORKING_FILES)
        or (file.relative_to(out.root).as_posix(), checksum(file)) in written
    ]


def keep_users_files(out: Layout, outputs: Iterable[Path]) -> Note | None:
    """Copy the user's files at these paths to kept/, and return a note that names them.

    A file that kept/ has already is not copied again.
    """
    files = _files_at(outputs)
    folder = out.kept / f"{datetime.datetime.now():%Y-%m-%d_%H%M%S_%f}"
    copied = []
    for file in sorted(set(files) - set(as_written(out, files))):
        name = file.relative_to(out.root)
        earlier = _files_at(run / name for run in out.kept.glob("*"))
        if checksum(file) not in map(checksum, earlier):
            with atomic(folder / name) as part:
                shutil.copyfile(file, part)
            copied.append(name.as_posix())
    if not copied:
        return None
    text = (
        f"{some(copied, width=500)} may be replaced, but drugscreen has no record of writing "
        f"{'it as it is' if len(copied) == 1 else 'them as they are'}. A copy is kept in {folder}."
    )
    return warning(Code.OTHER, text)


def refuse_inputs_at(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise an error if an input is at one of these paths or inside one, under whatever name."""
    taken = {path.resolve() for path in outputs}
    for source in inputs:
        if not taken.isdisjoint([source.resolve(), *source.resolve().parents]):
            raise InputError(
                f"{source} is the input, and would be written to. Move or rename it, or choose "
                "another folder for the results."
            )
