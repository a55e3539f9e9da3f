"""The files that a command writes where the user names them, outside any results folder."""

import contextlib
import logging
import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from drugscreen.core.errors import InputError
from drugscreen.core.notes import Code, warning
from drugscreen.store.files import atomic

log = logging.getLogger(__name__)

FORMATS = {"tsv": "tabs", "csv": "commas"}  # with what parts their cells
FIGURE_MAKER = "drugscreen predict"  # in a figure's metadata, by which it is known again
_OTHER_FORMATS = ("xlsx", "xls", "ods", "parquet", "json", "gz", "zip", "html", "pdf", "png")
_END = 2**16  # bytes at each end of a file, which hold a table's header or a figure's metadata


@dataclass(frozen=True)
class OutputFile:
    """A file that an option names. `is_ours` knows an earlier output by the bytes at its ends."""

    path: Path
    is_ours: Callable[[bytes], bool]

    @property
    def is_stream(self) -> bool:
        """Whether it is a pipe, a device or our own standard output, and so is only added to."""
        if not self.path.exists() or self.path.is_dir():
            return False
        with contextlib.suppress(OSError, ValueError):  # if there is no standard output
            if os.path.samestat(self.path.stat(), os.fstat(sys.stdout.fileno())):
                return True
        return not self.path.is_file()

    @contextlib.contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        """Open it for writing, through any link. A plain file is written whole or not at all."""
        if self.is_stream:
            with self.path.open("ab") as stream:
                yield stream
        else:
            with atomic(self.path.resolve()) as part, part.open("wb") as file:
                yield file


def table_file(path: Path, first: Sequence[str], later: Collection[str] = ()) -> OutputFile:
    """Return a table's file. One that is there is ours if its header is.

    That has the `first` columns, and then any of those that `later` releases added.
    """

    def is_ours(ends: bytes) -> bool:
        header = ends.decode(errors="replace").partition("\n")[0].replace(",", "\t").split("\t")
        return header[: len(first)] == list(first) and set(header[len(first) :]) <= set(later)

    return OutputFile(path, is_ours)


def figure_file(path: Path) -> OutputFile:
    """Return a figure's file. One that is there is ours if its metadata say so."""
    return OutputFile(path, lambda ends: FIGURE_MAKER.encode() in ends)


def check_outputs(files: Mapping[str, OutputFile], inputs: Iterable[Path]) -> None:
    """Refuse to write over an input, a file of the user's, or another of these, by their option."""
    given = [path for path in inputs if path.exists()]
    options_by_path: dict[Path, str] = {}
    for option, file in files.items():
        path = file.path
        other = options_by_path.setdefault(path.resolve(), option)
        if other != option and path != Path(os.devnull):
            raise InputError(f"{other} and {option} both name {path}. Give each its own file.")
        if not path.exists() or file.is_stream:
            continue
        if path.is_dir():
            raise InputError(f"{option} is {path}, which is a folder. Name a file.")
        if any(map(path.samefile, given)):
            raise InputError(f"{path} is the input. Write to another file.")
        if path.stat().st_size and not file.is_ours(_ends_of(path)):
            raise InputError(
                f"{option} is {path}, which would be replaced, but is not what this command "
                "writes there. Delete it, or name another file."
            )


def _ends_of(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.read(_END)
        file.seek(max(path.stat().st_size - _END, len(start)))
        return start + file.read()


def warn_of_another_format(path: Path, written_as: str) -> None:
    """Log a warning if a table's name promises another format than it is written in."""
    named = path.suffix.lower().removeprefix(".")
    if named != written_as and named in (*FORMATS, *_OTHER_FORMATS):
        remedy = f"Add --format {named}, or name" if named in FORMATS else "Name"
        text = (
            f"{path} is written as {written_as.upper()}, with {FORMATS[written_as]} between its "
            f"cells. {remedy} it .{written_as}."
        )
        log.warning(warning(Code.OTHER, text))
