"""Fetching a file, or one member of an archive, so that it is either whole and sound, or absent."""

import csv
import logging
import shutil
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from tqdm import tqdm

from drugscreen.core.notes import InputError, looked_up, some
from drugscreen.datasets.curl import PassingError, RemoteFile
from drugscreen.datasets.locations import (
    doubt_file,
    fetched_file,
    is_url,
    known_checksum,
    local_path,
    with_annotation_sources,
)
from drugscreen.datasets.secrets import hidden
from drugscreen.readers.expression.formats import BEGIN, END
from drugscreen.readers.tables import files
from drugscreen.readers.tables.files import members_of
from drugscreen.readers.tables.table import open_tables
from drugscreen.settings import Settings
from drugscreen.settings.keys import KEYS
from drugscreen.store.files import atomic, on_disk, sha256, split_member, write_text
from drugscreen.store.layout import Layout

log = logging.getLogger(__name__)

_BYTES_OF_A_REQUEST = 2**24  # for a member of an archive


class ChecksumError(InputError):
    """A download is whole, but is not the expected file. Fetching it again would not help."""


def download(out: Layout, settings: Settings, url: str) -> Path:
    """Fetch a URL into the results folder, and return its path there.

    For a member of an archive, the whole archive is fetched.
    """
    path = local_path(out, url)
    address, target = split_member(url)[0], on_disk(path)
    try:
        fetch_whole(address, target, known_checksum(settings, url), settings)
    except InputError as error:
        raise InputError(
            f"Could not download {hidden(address)}: {hidden(str(error))}.\nFetch it by hand, save "
            f"it as {target.absolute()} and run again. Or give the file's path in place of the URL."
        ) from None
    write_text(fetched_file(path), sha256(target))
    return path


def url_of(path: Path, out: Layout, settings: Settings) -> str:
    """Return the URL, among those of a run's settings, that is downloaded to this path."""
    sources = with_annotation_sources(settings)
    urls = filter(is_url, (sources[name] or "" for name, key in KEYS.items() if key.is_file))
    return looked_up("download", str(path), {str(on_disk(local_path(out, u))): u for u in urls})


def fetch_whole(url: str, target: Path, checksum: str | None, settings: Settings) -> None:
    """Fetch a URL to `target`, and check that it is whole. An error gives only its cause."""
    with _opened(url, target, settings) as remote, atomic(target) as part, part.open("wb") as file:
        is_sure = remote.copy_to(file, lambda: _is_proved_whole(part, remote, checksum))
    doubt_file(target).unlink(missing_ok=True)
    if not is_sure:
        write_text(doubt_file(target), sha256(target))
        log.warning("Warning: the server gave no length, so %s may be cut short.", target)


def fetch_member(url: str, target: Path, checksum: str | None, settings: Settings) -> bool:
    """Fetch from a zip archive only the member that has the name of `target`.

    Return False, with nothing fetched, if the server can only send the whole archive.
    """
    with _opened(url, target, settings) as remote:
        if not remote.find_size():
            return False
        with atomic(target) as part:
            _extract(remote, target.name, part)
            if checksum and (found := sha256(part)) != checksum:
                raise ChecksumError(f"its member's sha256 is {found}, but {checksum} is expected")
    return True


@contextmanager
def _opened(url: str, target: Path, settings: Settings) -> Iterator[RemoteFile]:
    with tqdm(desc=target.name, unit="B", unit_scale=True, mininterval=1) as bar:
        yield RemoteFile(url, settings, bar.update)


def _extract(remote: Any, name: str, path: Path) -> None:
    """Unpack one member of an archive. Its CRC shows if the archive changed meanwhile."""
    try:
        with zipfile.ZipFile(remote) as archive:
            entries = {PurePosixPath(entry.filename).name: entry for entry in archive.infolist()}
            if name not in entries:
                raise InputError(f"it has no member {name!r}, but {some(entries)}")
            if entries[name].file_size > files.MAX_BYTES:
                raise files.too_large(name, "bytes", files.MAX_BYTES)
            with archive.open(entries[name]) as member, path.open("wb") as file:
                shutil.copyfileobj(member, file, _BYTES_OF_A_REQUEST)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(f"it is not a sound zip archive ({error})") from None


def _is_proved_whole(part: Path, remote: RemoteFile, checksum: str | None) -> bool:
    """Refuse a file that is cut short, no table, or not the expected one."""
    found = sha256(part) if checksum else None
    if checksum and found == checksum.lower():
        return True
    try:
        ends_itself = _check_whole(part)
    except InputError as error:
        kind = InputError if isinstance(error, files.TooLargeError) else PassingError
        raise kind(str(error).replace(str(part), "the reply").split(". ")[0]) from None
    headers = remote.headers
    has_length = "Content-Length" in headers or "chunked" in headers.get("Transfer-Encoding", "")
    if checksum:
        kind = ChecksumError if ends_itself or has_length else PassingError
        raise kind(f"its sha256 is {found}, but {checksum} is expected (see `checksums`)")
    return ends_itself or has_length


def _check_whole(path: Path) -> bool:
    """Refuse a file that is plainly cut short. Return whether its format marks its own end."""
    if members_of(path):  # its list stands at its end, and a member is checked when it is read
        return True
    file = files.open_file(path, "latin-1")
    if file.kind == "h5ad":
        return False
    if file.kind != "text":
        open_tables(file)
        return True
    tags, last = set(), deque[str](maxlen=3)
    for line in filter(str.strip, file.lines()):
        last.append(line)
        if line.startswith("!"):
            tags.add(line[:40].strip().lower())
    series = BEGIN in tags or any(tag.startswith("!series_title") for tag in tags)
    if series and END not in tags:
        raise InputError(f"{path} is cut short: it has no {END} line")
    if len(last) < 2:
        raise InputError(f"{path} is one line, not a table: {''.join(last).strip()[:80]!r}")
    if len(last) == 3 and not (tags or last[2].endswith(("\n", "\r"))):
        delimiter = max("\t;,", key=last[0].count)
        a, b, final = (len(next(csv.reader([line], delimiter=delimiter))) for line in last)
        if final < a == b:
            raise InputError(f"{path} is cut short: its last row has {final} of {b} cells")
    return series or file.is_gzip()
