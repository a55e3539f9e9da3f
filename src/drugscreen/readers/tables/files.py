"""Opening a file: its compression, kind, size and encoding are decided from its content."""

import codecs
import gzip
import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, cast

from drugscreen.core.notes import Code, InputError, Note, blaming, some, texts_of, warning
from drugscreen.store.files import MEMBER_MARK, is_litter, on_disk, split_member

_OF_A_WORKBOOK = {"[Content_Types].xml", "mimetype"}  # xlsx and ods are zip archives too

MAX_BYTES = 4 * 2**30  # of text, once decompressed
MAX_PACKED_BYTES = 2**30  # of a workbook or parquet file, which is unpacked in memory
MAX_LINE_BYTES = 32 * 2**20
MAX_LINES = 20_000_000
MAX_VALUES = 500_000_000

_KINDS = {b"PK\x03\x04": "xlsx", b"\xd0\xcf\x11\xe0": "xls", b"PAR1": "parquet", b"\x89HDF": "h5ad"}
_FOREIGN = (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"%PDF", b"RDX", b"X\n\x00")
_CONTROL = re.compile(r"[\x00-\x08]")
_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*("[^"]*"\s*:|\})')
_PAGE = re.compile(
    rb"(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml|!--|h1|title|(?!na>)[a-z]\w*[ >])",
    re.IGNORECASE,
)


def members_of(path: Path) -> list[str]:
    """List a zip archive's files, without hidden ones. A workbook or any other file has none."""
    with path.open("rb") as raw:
        if raw.read(4) != b"PK\x03\x04" or not zipfile.is_zipfile(raw):
            return []
    with zipfile.ZipFile(path) as archive:
        names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
    if _OF_A_WORKBOOK.intersection(names):
        return []
    return [name for name in names if not is_litter(PurePosixPath(name).name)]


def _chosen_member(path: Path, wanted: str | None) -> str | None:
    """Return the archive's member of the wanted name, or its only member if none is named.

    Return None if the path is not an archive.
    """
    members = members_of(path)
    if not (members or wanted):
        return None
    if not members:
        raise InputError(
            f"{path} is not a whole zip archive, so it has no member {wanted!r}. Fetch it again, "
            "or give its path alone."
        )
    fitting = [name for name in members if wanted in (None, name, PurePosixPath(name).name)]
    if wanted in members or len(fitting) == 1:
        return wanted if wanted in members else fitting[0]
    raise InputError(
        f"{path} holds the files {some(members, 30, width=200)}. Name one of them, as in "
        f"{path.name}{MEMBER_MARK}{members[0]}."
    )


def _open_member(path: Path, member: str) -> IO[bytes]:
    """Open one file of a zip archive for reading bytes."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.open(member)  # which keeps the archive open for itself
    except (RuntimeError, NotImplementedError) as error:  # a password, or a rare compression
        raise InputError(
            f"{path}: {member!r} cannot be unpacked here ({error}). Unpack it yourself."
        ) from None


class TooLargeError(InputError):
    """A file is beyond one of the limits on size."""


def too_large(where: object, what: str, limit: int) -> InputError:
    """Return the error for a file that has more than `limit` of `what`, such as lines."""
    return TooLargeError(
        f"{where} is too large: the limit is {limit:,} {what}. Keep only the genes and cell lines "
        "that you need, as CSV or TSV."
    )


@dataclass
class File:
    """A file that has been read to its end once, and found whole and within the limits."""

    path: Path
    kind: str = "text"
    encoding: str = "utf-8"
    notes: list[Note] = field(default_factory=list)
    member: str | None = None  # of a zip archive

    def _raw(self) -> IO[bytes]:
        return (
            _open_member(on_disk(self.path), self.member) if self.member else self.path.open("rb")
        )

    def is_gzip(self) -> bool:
        """Return whether the content is compressed with gzip, whatever the file is called."""
        with self._raw() as raw:
            return raw.read(2) == b"\x1f\x8b"

    def binary(self) -> IO[bytes]:
        """Open the content for reading bytes, unpacked and decompressed."""
        if not self.is_gzip():
            return self._raw()
        return cast(IO[bytes], gzip.open(self._raw() if self.member else self.path))

    def lines(self) -> Iterator[str]:
        """Yield the content as lines of text, with their line endings."""
        with io.TextIOWrapper(self.binary(), self.encoding, newline="") as stream:
            try:
                yield from stream
            except UnicodeError as error:
                raise InputError(
                    f"{self.path} is not {self.encoding} text ({error}). Save it as UTF-8, or "
                    "set `encoding`."
                ) from None


def blaming_unread_parts(file: File) -> AbstractContextManager[None]:
    """Let an error in the block also name what was not read of the file, such as a hidden sheet."""
    return blaming(lambda: texts_of(file.notes, Code.UNREAD))


def open_file(path: Path, encoding: str | None = None) -> File:
    """Check that a file is whole and within the limits, and find its kind and encoding.

    `encoding` is used only for text that has no byte-order mark and is not valid UTF-8.
    """
    file = File(path)
    try:
        file.member = _chosen_member(on_disk(path), split_member(str(path))[1])
        with file.binary() as stream:
            head = stream.read(4096)
            _identify(file, head)
            stream.seek(0)
            first_foreign_line, some_utf8 = _scan(file, stream)
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        packing = "zip" if file.member or isinstance(error, zipfile.BadZipFile) else "gzip"
        raise InputError(
            f"{path}: the {packing} data are cut short or damaged ({error}). Fetch the file again."
        ) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    if first_foreign_line and some_utf8 and not encoding:
        raise InputError(
            f"{path}, line {first_foreign_line}, is not UTF-8, though other parts of the file are. "
            "Save it as UTF-8, or set `encoding`."
        )
    if first_foreign_line:
        file.encoding = encoding or "cp1252"
        try:
            codecs.lookup(file.encoding)
        except LookupError:
            raise InputError(f"`encoding` is {encoding!r}; give one such as cp1250.") from None
        if not encoding:
            text = (
                f"{path.name}, line {first_foreign_line}, is not UTF-8, so the file was read as "
                "Windows-1252. If names look wrong, set `encoding`."
            )
            file.notes.append(warning(Code.ENCODING, text))
    return file


def _identify(file: File, head: bytes) -> None:
    if not head.strip():
        raise InputError(f"{file.path} is empty. Fetch or export it again.")
    if _PAGE.match(head):
        raise InputError(
            f"{file.path} is a web page (HTML or XML), not data: probably a server's error page. "
            "Check the address, or save the table as CSV."
        )
    if _JSON.match(head):
        raise InputError(
            f"{file.path} is JSON, not a table: probably a server's error message. Check the "
            "address, or save the table as CSV."
        )
    file.kind = _KINDS.get(head[:4], "text")
    if file.kind != "text":
        return
    # Not charset_normalizer, which takes a short UTF-8 table for Windows-1252 or UTF-16.
    file.encoding = json.detect_encoding(head)
    is_binary = b"\0" in head and _CONTROL.search(head.decode(file.encoding, "ignore"))
    if is_binary or head.startswith(_FOREIGN):
        raise InputError(
            f"{file.path} is not text, a workbook or parquet. Unpack it (only gzip and zip are "
            "unpacked for you), or export it as CSV."
        )


def _scan(file: File, stream: IO[bytes]) -> tuple[int, bool]:
    """Read the whole file, and check it against the limits.

    Return the number of the first line that is not UTF-8 (0 for none), and whether the file has any
    valid UTF-8 beyond ASCII.
    """
    limit = MAX_BYTES if file.kind in ("text", "h5ad") else MAX_PACKED_BYTES
    if not file.member and file.path.stat().st_size > limit:
        raise too_large(file.path, "bytes", limit)
    decoder = codecs.getincrementaldecoder("utf-8")()
    size = lines = unbroken = foreign = cells = 0
    some_utf8, delimiter = False, b""
    while chunk := stream.read(2**20):
        if (size := size + len(chunk)) > limit:
            done = "unpacked" if file.member else "decompressed"
            raise too_large(file.path, f"bytes, once {done}", limit)
        if file.kind != "text":
            continue
        some_utf8 = some_utf8 or not (chunk.isascii() or chunk.decode(errors="ignore").isascii())
        if file.encoding == "utf-8" and not foreign:
            try:
                decoder.decode(chunk, final=len(chunk) < 2**20)
            except UnicodeDecodeError as error:
                foreign = 1 + lines + chunk.count(b"\n", 0, error.start)
        breaks = chunk.count(b"\n") or chunk.count(b"\r")
        lines, unbroken = lines + breaks, 0 if breaks else unbroken + len(chunk)
        if lines > MAX_LINES:
            raise too_large(file.path, "lines", MAX_LINES)
        # Counted here, since parsing this many values would take minutes.
        delimiter = delimiter or max((b"\t", b";", b",", b"|", b" "), key=chunk.count)
        if (cells := cells + chunk.count(delimiter)) - lines > MAX_VALUES:
            raise too_large(file.path, "values", MAX_VALUES)
        if unbroken > MAX_LINE_BYTES:
            raise too_large(f"{file.path}, line {lines + 1},", "bytes in a line", MAX_LINE_BYTES)
    return foreign, some_utf8
