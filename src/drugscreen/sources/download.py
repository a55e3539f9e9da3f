"""Fetch a file so that it is either whole and sound, or absent."""

import csv
import gzip
import logging
import re
import zlib
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import requests
import urllib3
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential
from tqdm import tqdm

from drugscreen.core.errors import InputError
from drugscreen.readers.expression.geo import BEGIN, END
from drugscreen.readers.tables import files
from drugscreen.readers.tables.archives import members_of
from drugscreen.readers.tables.table import open_tables
from drugscreen.settings import Settings
from drugscreen.sources.locations import doubt_file, known_checksum, local_path
from drugscreen.sources.secrets import hidden
from drugscreen.sources.unfinished import Unfinished
from drugscreen.store.files import atomic, on_disk, sha256, split_member, write_text
from drugscreen.store.layout import Layout
from drugscreen.store.ledger import is_as_made, read_ledger
from drugscreen.store.locks import locked

log = logging.getLogger(__name__)


_LONGEST_WAIT = 600  # seconds that a server may ask for


class _PassingError(InputError):
    """A failure that may pass, so the download is tried again after at least `wait` seconds."""

    def __init__(self, message: str, wait: float = 0) -> None:
        super().__init__(hidden(message))
        self.wait = wait


def download(out: Layout, settings: Settings, url: str) -> Path:
    """Fetch a URL into the results folder, and return its path there.

    For a member of an archive, the whole archive is fetched.
    """
    path = local_path(out, url)
    try:
        fetch(split_member(url)[0], on_disk(path), known_checksum(settings, url), settings)
    except InputError as error:
        raise InputError(f"{error} Or give the file's path in place of the URL.") from None
    return path


def may_be_renewed(out: Layout, path: Path) -> bool:
    """Return whether a download is as it was fetched. If not, log that it is kept."""
    if not (is_ours := is_as_made(path, read_ledger(out))):
        log.warning("Warning: %s may be your own, and is kept. Delete it to fetch it again.", path)
    return is_ours


def fetch(url: str, target: Path, checksum: str | None, settings: Settings) -> None:
    """Fetch a URL to `target`, with retries, and check that the file is whole."""
    backoff = wait_exponential(settings.download_backoff, max=60)

    def fault(state: Any) -> _PassingError:
        return state.outcome.exception()

    retrying = Retrying(
        retry=retry_if_exception_type(_PassingError),
        stop=stop_after_attempt(1 + settings.download_retries),
        wait=lambda state: max(backoff(state), fault(state).wait),
        before_sleep=lambda state: log.warning(
            "%s. Trying again in %g s.", fault(state), state.upcoming_sleep
        ),
        reraise=True,
    )
    try:
        with locked(target):
            sure = retrying(_attempt, url, target, checksum, settings.download_timeout)
    except InputError as error:
        raise InputError(
            f"Could not download {hidden(url)}: {hidden(str(error))}.\nFetch it by hand, save it "
            f"as {target.absolute()} and run again."
        ) from None
    doubt_file(target).unlink(missing_ok=True)
    if not sure:
        write_text(doubt_file(target), sha256(target))
        log.warning("Warning: the server gave no length, so %s may be cut short.", target)


def _attempt(url: str, target: Path, checksum: str | None, timeout: float) -> bool:
    """Try the download once. Return whether anything proves that the file is whole."""
    with atomic(target) as part:
        headers = _transfer(url, unfinished := Unfinished(target), timeout)
        unfinished.finish(part)
        # Some servers call a .gz file gzip-encoded, so the checksum may be that of either form.
        if checksum and sha256(part) == checksum.lower():
            return True
        if encoded := "gzip" in headers.get("Content-Encoding", "").lower():
            _decode(part)
        try:
            ends_itself = _check_whole(part)
        except InputError as error:
            kind = InputError if isinstance(error, files.TooLargeError) else _PassingError
            raise kind(str(error).replace(str(part), "the reply").split(". ")[0]) from None
        if checksum and (found := sha256(part)) != checksum.lower():
            raise _PassingError(f"its sha256 is {found}, but `checksums` gives {checksum}")
    framed = "Content-Length" in headers or "chunked" in headers.get("Transfer-Encoding", "")
    return bool(checksum) or encoded or ends_itself or framed


def _transfer(url: str, unfinished: Unfinished, timeout: float) -> Mapping[str, str]:
    """Store the reply's body after any part that came before, and return the reply's headers."""
    errors = requests.exceptions
    try:
        headers = unfinished.request_for_the_rest() or {"Accept-Encoding": "gzip"}
        with requests.get(url, stream=True, timeout=timeout, headers=headers) as reply:
            if "Range" not in headers or reply.status_code not in (206, 416):
                _check_status(reply)
            elif not unfinished.is_continued_by(reply.headers):
                unfinished.discard()
                raise _PassingError("the server cannot go on from where it was cut")
            length = reply.headers.get("Content-Length", "")
            start = unfinished.size if reply.status_code == 206 else 0
            total = start + int(length) if length.isdecimal() else None
            name = unfinished.target.name
            bar = tqdm(
                desc=name, initial=start, total=total, unit="B", unit_scale=True, mininterval=1
            )
            with unfinished.receiving(reply.headers, resumed=start > 0) as file, bar:
                for chunk in reply.raw.stream(2**16, decode_content=False):
                    bar.update(file.write(chunk))
                    if max(file.tell(), total or 0) > files.MAX_BYTES:
                        raise files.too_large("the file", "bytes", files.MAX_BYTES)
            return reply.headers
    except (errors.ProxyError, errors.InvalidProxyURL):
        raise InputError("the proxy failed or refused. Check HTTPS_PROXY and HTTP_PROXY") from None
    except errors.SSLError as error:
        why = re.search(r"\[SSL[^]]*\] ([^(]*)", str(error))
        kind = _PassingError if "EOF" in str(error) else InputError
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
        raise _PassingError(f"it timed out after {timeout:g} s (`download_timeout`)") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        raise _PassingError(f"there is no connection, or it was cut short ({error})") from None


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
    raise _PassingError(said, wait)


def _decode(part: Path) -> None:
    try:
        with atomic(part) as plain, gzip.open(part) as packed, plain.open("wb") as file:
            while chunk := packed.read(2**20):
                if file.tell() + file.write(chunk) > files.MAX_BYTES:
                    raise files.too_large("the file", "bytes, once decompressed", files.MAX_BYTES)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise _PassingError("its gzip encoding is cut short or damaged") from None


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
