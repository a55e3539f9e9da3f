"""The folder in which all of a user's studies share the public data."""

import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from drugscreen.core.notes import Code, Note, warning
from drugscreen.datasets.catalog import Address, Part, PublicFile
from drugscreen.datasets.secrets import hidden
from drugscreen.readers.tables.stored_matrix import STORED_MATRIX
from drugscreen.store.files import read_json, write_json

_SUFFIXES = {Part.SCREEN: STORED_MATRIX, Part.EXPRESSION: STORED_MATRIX}


def cache_folder() -> Path:
    """Return the cache's folder: DRUGSCREEN_CACHE, or else the user's usual cache folder."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "drugscreen")
    return Path(os.environ.get("DRUGSCREEN_CACHE") or usual).expanduser().absolute()


def address_of(file: PublicFile) -> str:
    """Return the URL to fetch: the publisher's, or the file's name under DRUGSCREEN_MIRROR."""
    mirror = os.environ.get("DRUGSCREEN_MIRROR")
    return f"{mirror.rstrip('/')}/{file.name}" if mirror else file.url


def addresses_of(file: PublicFile) -> list[Address]:
    """Return the addresses to try in turn. A mirror is the only one, and may hold any version."""
    if not os.environ.get("DRUGSCREEN_MIRROR"):
        return file.addresses
    url = address_of(file)
    return [one for one in file.addresses if one.url == url] or [Address(url)]


def download_path(file: PublicFile) -> Path:
    """Return where a public file is kept as it was published, until it is converted."""
    return cache_folder() / "downloads" / file.name


def member_path(file: PublicFile) -> Path:
    """Return where an archive's member is kept if it came alone. Any other file is its own."""
    return download_path(file).with_name(file.member or file.name)


def downloaded(file: PublicFile) -> Path | None:
    """Return the file, or its member, if that has come and is not yet converted."""
    return next(filter(Path.exists, (download_path(file), member_path(file))), None)


def cached_path(file: PublicFile) -> Path:
    """Return where a public file is kept after conversion, in the form that studies read."""
    return cache_folder() / (file.name + _SUFFIXES.get(file.part, ".tsv"))


def receipt_path(file: PublicFile) -> Path:
    """Return where a public file's `Receipt` is kept."""
    return cache_folder() / f"{file.name}.json"


def is_cached(file: PublicFile) -> bool:
    """Return whether the cache has a public file and its receipt. Their content is not checked."""
    return cached_path(file).is_file() and receipt_path(file).is_file()


@dataclass(frozen=True)
class Receipt:
    """Where a cached file came from."""

    source: str | None  # none, if it was put there by hand
    date: str
    sha256: str  # as it came
    cached_sha256: str

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a receipt from its JSON file."""
        return cls(**read_json(path))

    def write(self, path: Path) -> None:
        """Write the receipt as JSON."""
        write_json(path, asdict(self))

    def caveat(self, file: PublicFile) -> str | None:
        """Return why this may not be the publisher's file, or None if there is no doubt."""
        origin = "was put in the cache by hand"
        if self.source:
            origin = f"came from {urlsplit(self.source).hostname}"
        is_published = self.source in [hidden(one.url) for one in file.addresses if not one.sha256]
        if self.sha256 in file.checksums or is_published:
            return None
        if file.checksums:
            return (
                f"{file.name} {origin}, and is not the published file as its users have recorded "
                "it: its checksum differs."
            )
        return f"{file.name} {origin}, and has no known checksum to compare with."


def mismatches(files: Iterable[PublicFile]) -> list[Note]:
    """Return a warning for each cached file whose checksum is not one of those that are known."""
    caveats = (Receipt.read(receipt_path(file)).caveat(file) for file in files if file.checksums)
    return [warning(Code.DOWNLOAD, caveat) for caveat in caveats if caveat]
