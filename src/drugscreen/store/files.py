"""Writing files whole or not at all, and reading them back."""

import contextlib
import hashlib
import json
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from drugscreen.core.notes import InputError
from drugscreen.store.formats import FORMAT, upgraded

MEMBER_MARK = "::"
_DIGESTED_AT_ONCE = 2**23  # bytes
_MOST_OPEN_ARCHIVES = 200
_MEMBER = re.compile(rf"(.+\.zip){MEMBER_MARK}(.+)", re.IGNORECASE)
_LITTER = re.compile(
    r"(\.|~\$).*|(eh)?thumbs\.db|desktop\.ini|icon\r|__macosx|.*:zone\.identifier", re.IGNORECASE
)


class DamagedError(InputError):
    """A stored file that cannot be read, and can be made again."""


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which becomes `path` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    part = path.with_name(f".{os.urandom(8).hex()}.part")
    try:
        yield part
        with part.open("rb+") as written:
            os.fsync(written.fileno())  # a network disk may only now report that it is full
        part.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(part)):
            error.filename = str(path)
        raise
    finally:
        part.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with atomic(path) as part:
        part.write_text(text, encoding="utf-8")


def write_json(path: Path, record: Mapping[str, Any]) -> None:
    """Write a record as JSON, with the format's version."""
    write_text(path, json.dumps({"format": FORMAT, **record}, indent=1, ensure_ascii=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """Read a record that `write_json` wrote, and migrate it to today's format."""
    try:
        record = json.loads(path.read_bytes())
    except ValueError as error:
        raise DamagedError(f"{path} is damaged ({error}). Delete it and run again.") from None
    return upgraded(path, record)


def write_npz(path: Path, record: Mapping[str, Any]) -> None:
    """Write a record as npz. Arrays go in as they are, and the rest in the JSON string `meta`."""
    with _writing_archive(path) as archive:
        _add_record(archive, "", record)


@contextmanager
def writing_parts(
    path: Path, record: Mapping[str, Any]
) -> Iterator[Callable[[str, Mapping[str, Any]], None]]:
    """Write a record as npz, and yield a function that adds further records to it by name.

    The keys of such a part are stored as `NAME/KEY`. No part has to stay in memory.
    """
    with _writing_archive(path) as archive:
        _add_record(archive, "", record)
        yield lambda name, part: _add_record(archive, f"{name}/", part)


@contextmanager
def _writing_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    with atomic(path) as part, zipfile.ZipFile(part, "w", compresslevel=1) as archive:
        yield archive


def _add_record(archive: zipfile.ZipFile, prefix: str, record: Mapping[str, Any]) -> None:
    import numpy as np  # late, as the terminal and some jobs need only JSON

    arrays: dict[str, Any] = {k: v for k, v in record.items() if isinstance(v, np.ndarray)}
    meta = {"format": FORMAT, **{k: v for k, v in record.items() if k not in arrays}}
    for key, array in {"meta": np.array(json.dumps(meta)), **arrays}.items():
        # Names shrink tenfold, and numbers hardly at all.
        holds_names = array.dtype.kind == "U" and array.size > 1
        archive.compression = zipfile.ZIP_DEFLATED if holds_names else zipfile.ZIP_STORED
        with archive.open(f"{prefix}{key}.npy", "w", force_zip64=True) as file:
            np.lib.format.write_array(file, array, allow_pickle=False)


def read_npz(path: Path, without: Collection[str] = (), part: str = "") -> dict[str, Any]:
    """Read a record, or a `part` of one, in today's format and `without` the named arrays."""
    return _read_npz(path, lambda key: key not in without, part)


def read_meta(path: Path) -> dict[str, Any]:
    """Read an npz record without its arrays. It is read again only if the file has changed."""
    return dict(_meta_in_state(path, file_state(path)))


@cache
def _meta_in_state(path: Path, state: tuple[int, ...]) -> dict[str, Any]:
    return _read_npz(path, lambda key: key == "meta")


def _read_npz(path: Path, wanted: Callable[[str], bool], part: str = "") -> dict[str, Any]:
    import numpy as np

    record = {}
    try:
        opened = nullcontext(_kept_open(path, file_state(path))) if part else zipfile.ZipFile(path)
        with opened as archive:
            for key, name in _members(archive)[part].items():
                if wanted(key):
                    with archive.open(name) as file:
                        record[key] = np.lib.format.read_array(file, allow_pickle=False)
        record.update(json.loads(record.pop("meta").item()))
    except (ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile, zlib.error):
        raise DamagedError(
            f"{path} is damaged, or was not written by drugscreen. Remove it and run again."
        ) from None
    return upgraded(path, record)


@lru_cache(maxsize=_MOST_OPEN_ARCHIVES)
def _members(archive: zipfile.ZipFile) -> dict[str, dict[str, str]]:
    """Return the names of an archive's arrays, by part and key. Its own record is the part ""."""
    members: dict[str, dict[str, str]] = {}
    for name in archive.namelist():
        part, _, key = name.removesuffix(".npy").rpartition("/")
        members.setdefault(part, {})[key] = name
    return members


@lru_cache(maxsize=_MOST_OPEN_ARCHIVES)
def _kept_open(path: Path, state: tuple[int, ...]) -> zipfile.ZipFile:
    """Return an archive of many parts. Listing its members takes longer than reading a part."""
    return zipfile.ZipFile(path)


def files_in(folder: Path) -> list[Path]:
    """List the files directly in a folder, without hidden ones and a system's litter."""
    return sorted(path for path in folder.iterdir() if path.is_file() and not is_litter(path.name))


def is_litter(name: str) -> bool:
    """Return whether a file is hidden, or is one that Windows, macOS or Excel leave about."""
    return bool(_LITTER.fullmatch(name))


def split_member(source: str) -> tuple[str, str | None]:
    """Split `archive.zip::member` into its two parts. For any other source the member is None."""
    found = _MEMBER.fullmatch(source)
    return (found[1], found[2]) if found else (source, None)


def on_disk(path: Path) -> Path:
    """Return the path itself or, for a member of an archive, the archive's path."""
    return Path(split_member(str(path))[0])


def sha256(path: Path) -> str:
    """Return a file's sha256.

    A folder's is of its files' names and sums; a member has its archive's.
    """
    if path.is_dir():
        return checksum_of_files(path, files_in(path))
    with on_disk(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksum_of_files(folder: Path, files: Iterable[Path]) -> str:
    """Return one sha256 of some files' contents, and their paths below this folder."""
    listing = json.dumps({file.relative_to(folder).as_posix(): checksum(file) for file in files})
    return hashlib.sha256(listing.encode()).hexdigest()


def file_state(path: Path) -> tuple[int, ...]:
    """Return numbers that change when a file is written or replaced, whatever date it is given."""
    status = on_disk(path).stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def checksum(path: Path) -> str:
    """Return a file's sha256, which is computed again only if the file has changed."""
    return sha256(path) if path.is_dir() else _sha256_in_state(path, file_state(path))


@cache
def _sha256_in_state(path: Path, state: tuple[int, ...]) -> str:
    return sha256(path)


def digest(*parts: Any) -> str:
    """Return a short digest of arrays and plain values. Stored fits rest on it: never change it."""
    import numpy as np

    found = hashlib.sha256()
    for part in parts:
        if not isinstance(part, np.ndarray):
            found.update(repr(part).encode())
        elif part.nbytes <= _DIGESTED_AT_ONCE:
            found.update(part.tobytes())
        else:  # the same bytes, without a copy of the whole
            for rows in np.array_split(part, 1 + part.nbytes // _DIGESTED_AT_ONCE):
                found.update(rows.tobytes())
    return found.hexdigest()[:16]


class Entries(Mapping[str, Any]):
    """A stored file whose documented keys work as in a dictionary: `fit["predicted"]`."""

    entries: Mapping[str, Any]

    def __getitem__(self, key: str) -> Any:
        return self.entries[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)


def locked(path: Path, wait: bool = True) -> contextlib.AbstractContextManager[Any]:
    """Return a lock on `path`. Without `wait`, another holder causes a TimeoutError."""
    from filelock import FileLock  # late, as no fitting job needs it

    return FileLock(path.with_name(f".{path.name}.lock"), blocking=wait)


@contextlib.contextmanager
def sole_run(results: Path) -> Iterator[None]:
    """Hold a results folder for one run, and refuse it if another run holds it."""
    with contextlib.ExitStack() as held:
        try:
            held.enter_context(locked(results / "drugscreen", wait=False))
        except TimeoutError:
            raise InputError(
                f"Another run is writing to {results.absolute()}. Wait for it to end, or choose "
                "another folder for the results."
            ) from None
        except OSError:  # a folder that cannot be written to needs no lock
            pass
        yield
