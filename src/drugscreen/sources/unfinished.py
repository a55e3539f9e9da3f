"""The part of a download that has come so far, from which another try or run can go on."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO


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
