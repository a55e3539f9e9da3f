"""Fetch a file so that it is either whole and sound, or absent."""

import csv
import gzip
import logging
import zlib
from collections import deque
from collections.abc import Mapping
from pathlib import Path

import requests

from drugscreen.core.errors import InputError, looked_up
from drugscreen.readers.expression.geo import BEGIN, END
from drugscreen.readers.tables import files
from drugscreen.readers.tables.archives import members_of
from drugscreen.readers.tables.table import open_tables
from drugscreen.settings import Settings
from drugscreen.settings.keys import KEYS
from drugscreen.sources.locations import (
    doubt_file,
    fetched_file,
    is_url,
    known_checksum,
    local_path,
    with_annotation_sources,
)
from drugscreen.sources.requesting import PassingError, receive, reply_to, with_retries
from drugscreen.sources.secrets import hidden
from drugscreen.sources.unfinished import Unfinished
from drugscreen.store.files import atomic, on_disk, sha256, split_member, write_text
from drugscreen.store.layout import Layout
from drugscreen.store.locks import locked

log = logging.getLogger(__name__)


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
