"""Fetch a file so that it is either whole and sound, or absent."""

import gzip
import logging
import zlib
from pathlib import Path

import requests
import urllib3
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential
from tqdm import tqdm

from drugscreen.errors import InputError
from drugscreen.readers import files
from drugscreen.readers.geo import BEGIN, END
from drugscreen.readers.sources import local_path
from drugscreen.readers.tables import open_tables
from drugscreen.settings import Settings
from drugscreen.store.files import atomic, sha256
from drugscreen.store.layout import Layout

log = logging.getLogger(__name__)


class _PassingError(InputError):
    """A fault that another try may not meet."""


def download(out: Layout, settings: Settings, url: str) -> Path:
    target = local_path(out, url)
    retrying = Retrying(
        retry=retry_if_exception_type(_PassingError),
        stop=stop_after_attempt(1 + settings.download_retries),
        wait=wait_exponential(multiplier=settings.download_backoff, max=60),
        before_sleep=lambda state: log.warning(
            "%s. Trying again in %g s.",
            state.outcome and state.outcome.exception(),
            state.upcoming_sleep,
        ),
        reraise=True,
    )
    try:
        retrying(_attempt, url, target, settings.checksums.get(url), settings.download_timeout)
    except InputError as error:
        raise InputError(
            f"Could not download {url}: {error}.\nFetch it by hand, save it as "
            f"{target.absolute()} and run again. Or give the file's path in place of the URL."
        ) from None
    return target


def _attempt(url: str, target: Path, checksum: str | None, timeout: float) -> None:
    with atomic(target) as part:
        encoded = _transfer(url, part, target.name, timeout)
        # Some servers call a .gz file gzip-encoded, so the checksum may be that of either form.
        if checksum and sha256(part) == checksum.lower():
            return
        if encoded:
            _decode(part)
        try:
            _check_whole(part)
        except InputError as error:
            raise _PassingError(str(error).replace(str(part), "the reply").split(". ")[0]) from None
        if checksum and (found := sha256(part)) != checksum.lower():
            raise _PassingError(f"its sha256 is {found}, but `checksums` gives {checksum}")


def _transfer(url: str, part: Path, name: str, timeout: float) -> bool:
    """Store the body as it was sent. Returns whether the server compressed it."""
    try:
        headers = {"Accept-Encoding": "gzip"}
        with requests.get(url, stream=True, timeout=timeout, headers=headers) as reply:
            if reply.status_code != 200:
                passing = reply.status_code >= 500 or reply.status_code in (408, 429)
                kind = _PassingError if passing else InputError
                raise kind(f"the server answered {reply.status_code} {reply.reason}")
            length = reply.headers.get("Content-Length", "")
            total = int(length) if length.isdecimal() else None
            bar = tqdm(desc=name, total=total, unit="B", unit_scale=True, mininterval=1)
            with part.open("wb") as file, bar:
                for chunk in reply.raw.stream(2**16, decode_content=False):
                    bar.update(file.write(chunk))
                    if max(file.tell(), total or 0) > files.MAX_BYTES:
                        raise files.too_large("the file", "bytes", files.MAX_BYTES)
            return "gzip" in reply.headers.get("Content-Encoding", "").lower()
    except (requests.exceptions.InvalidSchema, requests.exceptions.InvalidURL):
        raise InputError("it is not a valid http or https address") from None
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise _PassingError(f"it timed out after {timeout:g} s (`download_timeout`)") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        raise _PassingError(f"there is no connection, or it was cut short ({error})") from None


def _decode(part: Path) -> None:
    try:
        with atomic(part) as plain, gzip.open(part) as packed, plain.open("wb") as file:
            while chunk := packed.read(2**20):
                if file.tell() + file.write(chunk) > files.MAX_BYTES:
                    raise files.too_large("the file", "bytes, once decompressed", files.MAX_BYTES)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise _PassingError("its gzip encoding is cut short or damaged") from None


def _check_whole(path: Path) -> None:
    file = files.open_file(path, "latin-1")
    if file.kind != "text":
        open_tables(file)
        return
    tags = {line[:40].strip().lower() for line in file.lines() if line.startswith("!")}
    series = BEGIN in tags or any(tag.startswith("!series_title") for tag in tags)
    if series and END not in tags:
        raise InputError(f"{path} is cut short: it has no {END} line")
