"""Fetching one member of a zip archive by ranges, and not the rest."""

import io
import re
import shutil
import struct
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO, Any

import requests

from drugscreen.core.errors import InputError, some
from drugscreen.readers.tables import files
from drugscreen.settings import Settings
from drugscreen.sources.download import ChecksumError, fetch_whole, keep_whole
from drugscreen.sources.requesting import PassingError, receive, reply_to, with_retries
from drugscreen.sources.unfinished import Unfinished
from drugscreen.store.files import atomic, sha256

# A member's own header ends in the lengths of its name and of an extra field, which follow it.
_LOCAL_HEADER = struct.Struct("<26xHH")


def fetch_member(
    url: str,
    archive: Path,
    member: Path,
    checksums: tuple[str | None, str | None],
    settings: Settings,
) -> None:
    """Fetch the archive's member of this name to `member`, or if need be all of it to `archive`.

    `checksums` are those of the two, if known. The caller holds their lock.
    """
    of_archive, of_member = checksums
    whole, unfinished = Unfinished(archive), Unfinished(member)

    def locate() -> tuple[_RemoteFile, zipfile.ZipInfo, int] | None:
        with reply_to(url, _range(0, 1), settings.download_timeout) as reply:
            if reply.status_code == 200:  # the server knows no ranges, and is sending it all
                keep_whole(reply, whole, of_archive)
            size = re.fullmatch(r"bytes 0-0/(\d+)", reply.headers.get("Content-Range", ""))
        if reply.status_code != 206 or not size:
            return None
        remote = _RemoteFile(url, int(size[1]), settings.download_timeout)
        return remote, *_entry_of(remote, member.name)

    if found := with_retries(locate, lambda: whole.size, settings):
        with_retries(lambda: _fetch_packed(*found, unfinished), lambda: unfinished.size, settings)
        _unpack(unfinished, found[1], of_member)
        whole.discard()
    elif not archive.exists():
        fetch_whole(url, archive, of_archive, settings)


def _range(start: int, end: int) -> dict[str, str]:
    return {"Range": f"bytes={start}-{end - 1}", "Accept-Encoding": "identity"}


class _RemoteFile(io.RawIOBase):
    """A file on a server, of which each read is a request. zipfile needs few."""

    def __init__(self, url: str, size: int, timeout: float) -> None:
        self.url, self.size, self.timeout = url, size, timeout
        self._position = 0

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origin = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self.size}[whence]
        self._position = max(origin + offset, 0)
        return self._position

    def read(self, size: int = -1) -> bytes:
        start = self._position
        end = self.size if size < 0 else min(start + size, self.size)
        if start >= end:
            return b""
        with reply_to(self.url, _range(start, end), self.timeout) as reply:
            self.require_range(reply, start, end)
            content = reply.content
        if len(content) != end - start:
            raise PassingError("the archive's list of files was cut short")
        self._position = end
        return content

    def require_range(self, reply: requests.Response, start: int, end: int) -> None:
        """Refuse a reply that is not these bytes of a file of this size."""
        if reply.headers.get("Content-Range") != f"bytes {start}-{end - 1}/{self.size}":
            raise PassingError("the server did not send the part that was asked for")


def _entry_of(remote: Any, name: str) -> tuple[zipfile.ZipInfo, int]:
    """Return a member's entry in the archive's list, and where its bytes end."""
    try:
        with zipfile.ZipFile(remote) as archive:
            entries, start_of_list = archive.infolist(), archive.start_dir
    except zipfile.BadZipFile:
        raise PassingError("the reply is not a zip archive") from None
    found = [entry for entry in entries if PurePosixPath(entry.filename).name == name]
    if not found:
        raise InputError(f"it has no member {name!r}, but {some(one.filename for one in entries)}")
    if found[0].file_size > files.MAX_BYTES:
        raise files.too_large(name, "bytes", files.MAX_BYTES)
    later = [one.header_offset for one in entries if one.header_offset > found[0].header_offset]
    return found[0], min(later, default=start_of_list)


def _fetch_packed(
    remote: _RemoteFile, entry: zipfile.ZipInfo, end: int, unfinished: Unfinished
) -> None:
    """Fetch what is lacking of a member's packed bytes. Its CRC tells its versions apart."""
    version = f"{entry.CRC:08x} {entry.header_offset} {end}"
    is_resumed = unfinished.is_of(version)
    start = entry.header_offset + (unfinished.size if is_resumed else 0)
    if start < end:
        with reply_to(remote.url, _range(start, end), remote.timeout) as reply:
            remote.require_range(reply, start, end)
            with unfinished.receiving(reply.headers, is_resumed, version) as file:
                receive(reply, file, unfinished.target.name)
    if unfinished.size < end - entry.header_offset:
        raise PassingError("the reply was cut short")


def _unpack(unfinished: Unfinished, entry: zipfile.ZipInfo, checksum: str | None) -> None:
    """Unpack a member to its target, which is kept only if its checksums are right."""
    with atomic(unfinished.target) as part:
        try:
            with unfinished.open() as source, part.open("wb") as file:
                shutil.copyfileobj(_unpacking(source, entry), file)
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            struct.error,
            NotImplementedError,
        ) as error:
            raise InputError(f"its member {entry.filename!r} is damaged ({error})") from None
        finally:
            unfinished.discard()
        if checksum and (found := sha256(part)) != checksum:
            raise ChecksumError(f"its member's sha256 is {found}, but {checksum} is expected")


def _unpacking(source: IO[bytes], entry: zipfile.ZipInfo) -> zipfile.ZipExtFile:
    source.seek(sum(_LOCAL_HEADER.unpack(source.read(_LOCAL_HEADER.size))), io.SEEK_CUR)
    return zipfile.ZipExtFile(source, "r", entry)
