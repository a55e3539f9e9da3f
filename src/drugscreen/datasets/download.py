"""Fetching a file, or one member of an archive, so that it is either whole and sound, or absent."""

import csv
import gzip
import io
import logging
import re
import shutil
import struct
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeVar, cast

import requests
import urllib3
from tenacity import RetryCallState, Retrying, retry_if_exception_type
from tqdm import tqdm

from drugscreen.core.notes import InputError, looked_up, some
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
from drugscreen.store.files import atomic, locked, on_disk, sha256, split_member, write_text
from drugscreen.store.layout import Layout

log = logging.getLogger(__name__)

T = TypeVar("T")

_LONGEST_WAIT = 600  # seconds that a server may ask for
_LONGEST_BACKOFF = 60

# A member's own header ends in the lengths of its name and of an extra field, which follow it.
_LOCAL_HEADER = struct.Struct("<26xHH")


class Unfinished:
    """A partial download.

    It is kept only if the server named the file's version, so that two versions are never joined.
    """

    def __init__(self, target: Path) -> None:
        self.target = target
        self._body = target.with_name(f".{target.name}.unfinished")
        self._version = target.with_name(f".{target.name}.version")

    @property
    def size(self) -> int:
        """The number of bytes that have come."""
        return self._body.stat().st_size if self._body.exists() else 0

    def request_for_the_rest(self) -> dict[str, str]:
        """Return the headers that ask for the rest, or none if there is nothing to resume."""
        if not (self.size and self._version.exists()):
            return {}
        return {
            "Range": f"bytes={self.size}-",
            "If-Range": self._version.read_text("latin-1"),
            "Accept-Encoding": "identity",
        }

    def is_continued_by(self, headers: Mapping[str, str]) -> bool:
        """Return whether a reply starts where this ends, and is of the same version."""
        fits = headers.get("Content-Range", "").startswith(f"bytes {self.size}-")
        return fits and self.is_of(_version_in(headers))

    def is_of(self, version: str | None) -> bool:
        """Return whether what has come is of this version."""
        return self._version.exists() and self._version.read_text("latin-1") == version

    @contextmanager
    def receiving(
        self, headers: Mapping[str, str], resumed: bool, version: str | None = None
    ) -> Iterator[IO[bytes]]:
        """Open the file to append a reply's body. Unless `resumed`, it starts empty.

        Its version is the one that is given, or else the one that the reply names.
        """
        if not resumed:
            self.discard()
            if version := version or _version_in(headers):
                self._version.write_text(version, "latin-1")
        try:
            with self._body.open("ab") as file:
                yield file
        except BaseException:
            if not self._version.exists():
                self.discard()
            raise

    def open(self) -> IO[bytes]:
        """Open what has come, for reading."""
        return self._body.open("rb")

    def finish(self, path: Path) -> None:
        """Move the whole download to `path`."""
        self._body.replace(path)
        self.discard()

    def discard(self) -> None:
        """Delete what has come."""
        self._body.unlink(missing_ok=True)
        self._version.unlink(missing_ok=True)


def _version_in(headers: Mapping[str, str]) -> str | None:
    """Return the version that a reply names. One that is compressed in transit has none."""
    if headers.get("Content-Encoding", "identity") != "identity":
        return None
    tag = headers.get("ETag", "")
    is_exact = tag.startswith('"')  # a weak tag starts with W/
    return tag if is_exact else headers.get("Last-Modified")


class PassingError(InputError):
    """A failure that may pass, so the download is tried again after at least `wait` seconds."""

    def __init__(self, message: str, wait: float = 0) -> None:
        super().__init__(hidden(message))
        self.wait = wait


def with_retries(attempt: Callable[[], T], received: Callable[[], int], settings: Settings) -> T:
    """Repeat an attempt that fails in a way that may pass.

    Only attempts that get no further than any before count, by the bytes that have been `received`.
    """
    furthest, failures = received(), 0

    def fault(state: RetryCallState) -> PassingError:
        return cast(PassingError, state.outcome and state.outcome.exception())

    def count(_: RetryCallState) -> None:
        nonlocal furthest, failures
        failures = 0 if received() > furthest else failures + 1
        furthest = max(furthest, received())

    def wait(state: RetryCallState) -> float:
        backoff = settings.download_backoff * 2 ** max(failures - 1, 0)
        return max(min(backoff, _LONGEST_BACKOFF), fault(state).wait)

    retrying = Retrying(
        retry=retry_if_exception_type(PassingError),
        after=count,
        stop=lambda _: not settings.download_retries or failures > settings.download_retries,
        wait=wait,
        before_sleep=lambda state: log.warning(
            "%s. Trying again in %g s.", fault(state), state.upcoming_sleep
        ),
        reraise=True,
    )
    return retrying(attempt)


@contextmanager
def reply_to(url: str, headers: Mapping[str, str], timeout: float) -> Iterator[requests.Response]:
    """Yield the server's reply, whose body is yet to come. It is a 200, or answers a Range."""
    errors = requests.exceptions
    try:
        with requests.get(url, stream=True, timeout=timeout, headers=headers) as reply:
            if "Range" not in headers or reply.status_code not in (206, 416):
                _check_status(reply)
            yield reply
    except (errors.ProxyError, errors.InvalidProxyURL):
        raise InputError("the proxy failed or refused. Check HTTPS_PROXY and HTTP_PROXY") from None
    except errors.SSLError as error:
        why = re.search(r"\[SSL[^]]*\] ([^(]*)", str(error))
        kind = PassingError if "EOF" in str(error) else InputError
        raise kind(
            f"TLS failed ({why[1].strip() if why else 'no handshake'}). If your site has its own "
            "certificate, set REQUESTS_CA_BUNDLE"
        ) from None
    except errors.TooManyRedirects:
        raise InputError("it redirects without end, as a page that needs a login may") from None
    except (errors.InvalidSchema, errors.InvalidURL, urllib3.exceptions.LocationValueError):
        redirected = re.match(r"https?://\w", url, re.IGNORECASE)
        subject = "it, or the address that it redirects to," if redirected else "it"
        raise InputError(f"{subject} is not a valid http or https address") from None
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise PassingError(f"it timed out after {timeout:g} s (`download_timeout`)") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        raise PassingError(f"there is no connection, or it was cut short ({error})") from None


def receive(reply: requests.Response, file: IO[bytes], name: str) -> None:
    """Append a reply's body to a file, and show the progress under this name."""
    length, start = reply.headers.get("Content-Length", ""), file.tell()
    total = start + int(length) if length.isdecimal() else None
    with tqdm(
        desc=name, initial=start, total=total, unit="B", unit_scale=True, mininterval=1
    ) as bar:
        for chunk in reply.raw.stream(2**16, decode_content=False):
            bar.update(file.write(chunk))
            if max(file.tell(), total or 0) > files.MAX_BYTES:
                raise files.too_large("the file", "bytes", files.MAX_BYTES)


def _check_status(reply: requests.Response) -> None:
    if (status := reply.status_code) == 200:
        return
    said = f"the {'proxy' if status == 407 else 'server'} answered {status} {reply.reason}"
    if 300 <= status < 400:
        raise InputError(f"{said}, a redirect that leads nowhere")
    if status not in (408, 429) and (status < 500 or status in (501, 505)):
        raise InputError(said)
    try:
        wait = urllib3.Retry().parse_retry_after(reply.headers.get("Retry-After", "0"))
    except urllib3.exceptions.InvalidHeader:
        wait = 0
    if wait > _LONGEST_WAIT:
        raise InputError(f"{said}, and asks for a wait of {wait / 60:,.0f} minutes or more")
    raise PassingError(said, wait)


class ChecksumError(InputError):
    """A download is whole, but is not the expected file. Fetching it again would not help."""


def download(out: Layout, settings: Settings, url: str) -> Path:
    """Fetch a URL into the results folder, and return its path there.

    For a member of an archive, the whole archive is fetched.
    """
    path = local_path(out, url)
    try:
        fetch(split_member(url)[0], on_disk(path), known_checksum(settings, url), settings)
    except InputError as error:
        raise InputError(f"{error} Or give the file's path in place of the URL.") from None
    write_text(fetched_file(path), sha256(on_disk(path)))
    return path


def url_of(path: Path, out: Layout, settings: Settings) -> str:
    """Return the URL, among those of a run's settings, that is downloaded to this path."""
    sources = with_annotation_sources(settings)
    urls = filter(is_url, (sources[name] or "" for name, key in KEYS.items() if key.is_file))
    return looked_up("download", str(path), {str(on_disk(local_path(out, u))): u for u in urls})


def fetch(url: str, target: Path, checksum: str | None, settings: Settings) -> None:
    """Fetch a URL to `target`, with retries, and check that the file is whole."""
    try:
        with locked(target):
            fetch_whole(url, target, checksum, settings)
    except InputError as error:
        raise InputError(
            f"Could not download {hidden(url)}: {hidden(str(error))}.\nFetch it by hand, save it "
            f"as {target.absolute()} and run again."
        ) from None


def fetch_whole(url: str, target: Path, checksum: str | None, settings: Settings) -> None:
    """Fetch a URL to `target`, whose lock the caller holds. An error gives only its cause."""
    unfinished = Unfinished(target)

    def attempt() -> None:
        headers = unfinished.request_for_the_rest() or {"Accept-Encoding": "gzip"}
        with reply_to(url, headers, settings.download_timeout) as reply:
            keep_whole(reply, unfinished, checksum)

    with_retries(attempt, lambda: unfinished.size, settings)


def keep_whole(reply: requests.Response, unfinished: Unfinished, checksum: str | None) -> None:
    """Store a reply after any part that came before, and put the file in place if it is sound."""
    target, is_resumed = unfinished.target, reply.status_code != 200
    if is_resumed and not unfinished.is_continued_by(reply.headers):
        unfinished.discard()
        raise PassingError("the server cannot go on from where it was cut")
    with atomic(target) as part:
        with unfinished.receiving(reply.headers, is_resumed) as file:
            receive(reply, file, target.name)
        unfinished.finish(part)
        is_sure = _is_proved_whole(part, reply.headers, checksum)
    doubt_file(target).unlink(missing_ok=True)
    if not is_sure:
        write_text(doubt_file(target), sha256(target))
        log.warning("Warning: the server gave no length, so %s may be cut short.", target)


def _is_proved_whole(part: Path, headers: Mapping[str, str], checksum: str | None) -> bool:
    """Refuse a file that is cut short, no table, or not the expected one. Decode it if need be."""
    # Some servers call a .gz file gzip-encoded, so the checksum may be that of either form.
    if checksum and sha256(part) == checksum.lower():
        return True
    if encoded := "gzip" in headers.get("Content-Encoding", "").lower():
        _decode(part)
    try:
        ends_itself = _check_whole(part)
    except InputError as error:
        kind = InputError if isinstance(error, files.TooLargeError) else PassingError
        raise kind(str(error).replace(str(part), "the reply").split(". ")[0]) from None
    framed = "Content-Length" in headers or "chunked" in headers.get("Transfer-Encoding", "")
    if checksum and (found := sha256(part)) != checksum.lower():
        kind = ChecksumError if encoded or ends_itself or framed else PassingError
        raise kind(f"its sha256 is {found}, but {checksum} is expected (see `checksums`)")
    return bool(checksum) or encoded or ends_itself or framed


def _decode(part: Path) -> None:
    try:
        with atomic(part) as plain, gzip.open(part) as packed, plain.open("wb") as file:
            while chunk := packed.read(2**20):
                if file.tell() + file.write(chunk) > files.MAX_BYTES:
                    raise files.too_large("the file", "bytes, once decompressed", files.MAX_BYTES)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise PassingError("its gzip encoding is cut short or damaged") from None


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
