"""Bringing a public file into the cache, once."""

import contextlib
import datetime
import logging
from pathlib import Path
from urllib.parse import urlsplit

from drugscreen.core.notes import Code, InputError, info
from drugscreen.datasets import cache
from drugscreen.datasets.cache import Receipt
from drugscreen.datasets.catalog import PUBLIC_FILES, Address, PublicFile, public_source
from drugscreen.datasets.secrets import hidden
from drugscreen.settings import Settings
from drugscreen.store.files import MEMBER_MARK, DamagedError, checksum, locked, sha256

log = logging.getLogger(__name__)


def is_sound(file: PublicFile) -> bool:
    """Return whether the cache has a public file, unchanged since it was stored."""
    if not cache.is_cached(file):
        return False
    try:
        receipt = Receipt.read(cache.receipt_path(file))
    except DamagedError:
        return False
    return receipt.cached_sha256 == checksum(cache.cached_path(file))


def provide(file: PublicFile, settings: Settings) -> Receipt:
    """Fetch and convert a public file unless the cache has it, and return its receipt.

    A cache that has the file is only read, so it may be shared read-only.
    """
    if not is_sound(file):
        with locked(cache.cached_path(file)):
            if not is_sound(file):  # another study may have fetched it while we waited
                _fetch_and_convert(file, settings)
    return Receipt.read(cache.receipt_path(file))


def announce_fetch(file: PublicFile) -> None:
    """Log the size and host of a public file, if it is about to be fetched."""
    if not (is_sound(file) or cache.downloaded(file)):
        what = f"{file.name} ({file.megabytes:,} MB)"
        text = (
            f"About to fetch {f'one member of {what}' if file.member else what} from "
            f"{urlsplit(cache.address_of(file)).hostname}, once for all studies. "
            "`drugscreen data` gives its terms of use."
        )
        log.warning(info(Code.DOWNLOAD, text))


def path_for(key: str, path: Path) -> Path:
    """Return `path`; or, if it names a public set, fetch that and return the cached file.

    This is for `predict`, which has no workflow to fetch it.
    """
    if not (file := PUBLIC_FILES.get(public_source(key, str(path)))):
        return path
    provide(file, Settings())
    for note in cache.mismatches([file]):
        log.warning(note)
    return cache.cached_path(file)


def _fetch_and_convert(file: PublicFile, settings: Settings) -> None:
    """Convert the file that is in the cache's downloads/, or else try each address in turn."""
    from drugscreen.datasets.download import ChecksumError

    if cache.downloaded(file):
        with contextlib.suppress(_NotKeptError):  # a run was cut off after it fetched this
            return _convert(file)
    faults, wrong_checksums = list[str](), set[str]()
    for address in cache.addresses_of(file):
        if address.sha256 in wrong_checksums:  # it has the same file
            continue
        if faults:
            log.warning("%s Trying %s.", faults[-1], address.url)
        try:
            _fetch(file, address, settings)
            return _convert(file)
        except InputError as error:
            faults.append(f"Could not download {hidden(address.url)}: {hidden(str(error))}.")
            if isinstance(error, ChecksumError) and address.sha256:
                wrong_checksums.add(address.sha256)
    raise InputError(
        "\n".join(faults)
        + f"\nFetch it by hand, save it as {cache.download_path(file)} and run again."
    )


class _NotKeptError(InputError):
    """A file that was fetched could not be read, and has been deleted."""


def _origin_of(download: Path) -> Path:
    """Return the file that says where a download came from. One that was put by hand has none."""
    return download.with_name(f".{download.name}.origin")


def _fetch(file: PublicFile, address: Address, settings: Settings) -> None:
    """Fetch a public file into the cache's downloads/. Of an archive, its member will do."""
    from drugscreen.datasets.download import fetch_member, fetch_whole

    url, whole = address.url, cache.download_path(file)
    wants_member = file.member and url not in settings.checksums  # the user's is of the archive
    of_member = file.member_sha256 if address.sha256 else None
    if not (wants_member and fetch_member(url, cache.member_path(file), of_member, settings)):
        fetch_whole(url, whole, settings.checksums.get(url, address.sha256), settings)
    _origin_of(cache.downloaded(file) or whole).write_text(hidden(url), "utf-8")


def _convert(file: PublicFile) -> None:
    """Read the download into the cache. Then delete it if we fetched it, whether sound or not."""
    from drugscreen.datasets.conversions import CONVERSIONS

    published, kept = cache.downloaded(file) or cache.download_path(file), cache.cached_path(file)
    origin = _origin_of(published)
    source = origin.read_text("utf-8") if origin.exists() else None
    is_archive = file.member and published.name == file.name
    try:
        CONVERSIONS[file.part](
            Path(f"{published}{MEMBER_MARK}{file.member}") if is_archive else published, kept
        )
        today = datetime.date.today().isoformat()
        Receipt(source, today, sha256(published), sha256(kept)).write(cache.receipt_path(file))
    except InputError as error:
        fault = f"{error}\nThat is not the layout that {file.name} is known to have"
        if not source:
            raise InputError(
                f"{fault}. Delete {published} to fetch it again, or give the data by their path."
            ) from None
        _discard(published)
        raise _NotKeptError(f"{fault}, so it is not kept") from None
    if source:  # what the user put there stays
        _discard(published)


def _discard(download: Path) -> None:
    download.unlink()
    _origin_of(download).unlink()
