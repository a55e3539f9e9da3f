"""Receiving a URL's bytes with curl, and going on from where a server has cut them off."""

import email
import io
import logging
import math
import shutil
import tempfile
import time
from collections.abc import Callable
from email.message import Message
from pathlib import Path
from subprocess import PIPE, Popen
from typing import IO, Any, TypeVar
from urllib.parse import quote

from drugscreen.core.notes import InputError
from drugscreen.datasets.secrets import hidden
from drugscreen.readers.tables import files
from drugscreen.settings import Settings

log = logging.getLogger(__name__)
T = TypeVar("T")

_LONGEST_WAIT = 60  # seconds
_WHOLE, _PART, _NO_SUCH_PART = 200, 206, 416  # HTTP statuses
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
# curl's exit codes. The first are for a connection that was not made, was cut, or timed out.
_PASSING_EXITS = (6, 7, 16, 18, 28, 35, 52, 55, 56, 92)
_CANNOT_RESUME, _TOO_LARGE = 33, 63
_URL_SYNTAX = "!#$%&'()*+,/:;=?@[]"
_CURL = (
    *("curl", "--disable", "--silent", "--show-error", "--fail", "--globoff", "--netrc-optional"),
    *("--location", "--cookie", "", "--proto", "=http,https"),
    *("--config", "-"),  # which holds the URL, as other users can read a command line
)


class PassingError(InputError):
    """A failure that may pass, so the download is tried again."""


class _WrongPartError(PassingError):
    """The server did not send the part of the file that was asked for."""


class RemoteFile(io.RawIOBase):
    """A file on a server. It can be copied whole or, after `find_size`, be read in parts."""

    def __init__(self, url: str, settings: Settings, progress: Callable[[int], Any]) -> None:
        if not url.lower().startswith(("http://", "https://")):  # or curl would guess
            raise InputError("it is not an http or https address")
        self.url, self.settings, self.progress = url, settings, progress
        self.headers = Message()  # of the last reply that had a body
        self._size = self._position = 0

    @property
    def _version(self) -> str:
        """What the server last called this version of the file. A weak tag, W/…, will not do."""
        tag = self.headers.get("ETag", "")
        return tag if tag.startswith('"') else self.headers.get("Last-Modified", "")

    def copy_to(self, file: IO[bytes], check: Callable[[], T]) -> T:
        """Write all the bytes to an empty file, and return `check()`.

        If that raises a `PassingError`, the bytes are fetched anew.
        """

        def attempt() -> T:
            resuming = "--continue-at", str(file.tell()), "--header", f"If-Range:{self._version}"
            try:
                self._request(file, files.MAX_BYTES, *(resuming if file.tell() else ()))
            except _WrongPartError:  # the file has changed, or the server knows no ranges
                file.truncate(file.seek(0))
                self._request(file, files.MAX_BYTES)
            file.truncate()
            file.seek(0)  # which flushes it, and has any further try start afresh
            return check()

        return self._with_retries(attempt, file)

    def find_size(self) -> bool:
        """Ask for the first byte, and return whether the server sends parts of the file."""
        first = io.BytesIO()
        try:
            self._with_retries(lambda: self._request(first, 1, "--range", "0-0"), first)
        except files.TooLargeError:
            return False
        size = self.headers.get("Content-Range", "").rpartition("/")[2]
        self._size = int(size) if size.isdecimal() else 0
        return bool(self._size)

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origin = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._size}[whence]
        self._position = max(origin + offset, 0)
        return self._position

    def read(self, size: int = -1) -> bytes:
        start, part = self._position, io.BytesIO()
        end = self._size if size < 0 else min(start + size, self._size)

        def attempt() -> None:
            if (lacking := end - start - part.tell()) > 0:
                self._request(part, lacking, "--range", f"{end - lacking}-{end - 1}")
            if part.tell() < end - start:
                raise PassingError("the reply was cut short")

        self._with_retries(attempt, part)
        self._position += part.tell()
        return part.getvalue()

    def _with_retries(self, attempt: Callable[[], T], file: IO[bytes]) -> T:
        """Repeat an attempt to fill a file. Only tries that get no further than before count."""
        retries, furthest, failures = self.settings.download_retries, 0, 0
        while True:
            try:
                return attempt()
            except PassingError as error:
                failures = 0 if file.tell() > furthest else failures + 1
                furthest = max(furthest, file.tell())
                if not retries or failures > retries:
                    raise
                backoff = self.settings.download_backoff * 2 ** max(failures - 1, 0)
                wait = min(backoff, _LONGEST_WAIT)
                log.warning("%s. Trying again in %g s.", hidden(str(error)), wait)
                time.sleep(wait)

    def _request(self, file: IO[bytes], most_bytes: int, *options: str) -> None:
        """Make one request, and write to the file as much of its body as comes."""
        if not shutil.which("curl"):
            raise InputError("the program curl is not installed")
        seconds, limit = str(math.ceil(self.settings.download_timeout)), file.tell() + most_bytes
        options += "--connect-timeout", seconds, "--speed-time", seconds
        with tempfile.NamedTemporaryFile() as dump, tempfile.TemporaryFile() as config:
            config.write(f'url = "{quote(self.url, _URL_SYNTAX)}"'.encode())
            config.seek(0)
            command = [*_CURL, *options, "--max-filesize", str(most_bytes), "-D", dump.name]
            with Popen(command, bufsize=0, stdin=config, stdout=PIPE, stderr=PIPE) as curl:
                assert curl.stdout
                while file.tell() <= limit and (chunk := curl.stdout.read(2**16)):
                    self.progress(file.write(chunk))
                if file.tell() > limit:  # curl can stop only a file whose length is declared
                    curl.kill()
                complaint = curl.communicate()[1].decode(errors="replace").partition("\n")[0]
            # Each redirect has a block of headers, and the last is the file's.
            last = Path(dump.name).read_text("latin-1").strip().rpartition("\n\n")[2]

        first_line, _, headers = last.partition("\n")
        status = int(first_line.split()[1]) if first_line else 0
        version = self._version
        if status in (_WHOLE, _PART):
            self.headers = email.message_from_string(headers)
        if status == _PART and version not in ("", self._version):
            raise _WrongPartError("the file has changed on the server")
        if curl.returncode == _TOO_LARGE or file.tell() > limit:
            raise files.too_large("the reply", "bytes", most_bytes)
        if curl.returncode == _CANNOT_RESUME or status == _NO_SUCH_PART:
            raise _WrongPartError(complaint)
        if curl.returncode in _PASSING_EXITS or status in _PASSING_STATUSES:
            raise PassingError(complaint)
        if curl.returncode or status not in (_WHOLE, _PART):
            raise InputError(complaint or f"the server answered {status}")
