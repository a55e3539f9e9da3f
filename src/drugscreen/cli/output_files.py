"""The files that a command writes where the user names them, outside any results folder."""

import contextlib
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from drugscreen.core.errors import InputError
from drugscreen.core.notes import Code, warning
from drugscreen.store.files import atomic

log = logging.getLogger(__name__)

FORMATS = {"tsv": "tabs", "csv": "commas"}  # with what parts their cells
_OTHER_FORMATS = ("xlsx", "xls", "ods", "parquet", "json", "gz", "zip", "html", "pdf", "png")


@dataclass(frozen=True)
class OutputFile:
    """A file that an option names."""

    path: Path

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


def check_outputs(files: Mapping[str, OutputFile], inputs: Iterable[Path], force: bool) -> None:
    """Refuse to write over an input or another of these, or without `force` over any file."""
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
        if path.stat().st_size and not force:
            raise InputError(
                f"{option} is {path}, which exists. Name another, or add --force to replace it."
            )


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
