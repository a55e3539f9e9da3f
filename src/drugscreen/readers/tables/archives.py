"""A file inside a zip archive, which is named as `archive.zip::member`."""

import zipfile
from pathlib import Path, PurePosixPath
from typing import IO

from drugscreen.core.errors import InputError, some
from drugscreen.store.files import MEMBER_MARK, is_litter

_OF_A_WORKBOOK = {"[Content_Types].xml", "mimetype"}  # xlsx and ods are zip archives too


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


def chosen_member(path: Path, wanted: str | None) -> str | None:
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


def open_member(path: Path, member: str) -> IO[bytes]:
    """Open one file of a zip archive for reading bytes."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.open(member)  # which keeps the archive open for itself
    except (RuntimeError, NotImplementedError) as error:  # a password, or a rare compression
        raise InputError(
            f"{path}: {member!r} cannot be unpacked here ({error}). Unpack it yourself."
        ) from None
