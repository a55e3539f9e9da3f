"""Bringing a public file into the cache, once."""

import datetime
import logging
from pathlib import Path

from drugscreen.core.errors import InputError
from drugscreen.settings import Settings
from drugscreen.sources import cache
from drugscreen.sources.cache import Receipt
from drugscreen.sources.public_sets import PUBLIC_FILES, PublicFile, public_source
from drugscreen.sources.secrets import hidden
from drugscreen.store.files import MEMBER_MARK, DamagedError, checksum, sha256
from drugscreen.store.locks import locked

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
    from drugscreen.sources.download import fetch
    from drugscreen.sources.public_layouts import CONVERSIONS

    published, kept = cache.download_path(file), cache.cached_path(file)
    origin = published.with_name(f".{published.name}.origin")  # outlives a run that is cut off
    if not published.exists():
        address = cache.address_of(file)
        pinned = file.sha256 if address == file.url else None
        fetch(address, published, settings.checksums.get(address, pinned), settings)
        origin.write_text(hidden(address), "utf-8")
    source = origin.read_text("utf-8") if origin.exists() else None

    table = Path(f"{published}{MEMBER_MARK}{file.member}") if file.member else published
    try:
        CONVERSIONS[file.part](table, kept)
    except InputError as error:
        raise InputError(
            f"{error}\nThat is not the layout that {file.name} is known to have. Delete "
            f"{published} to fetch it again, or give the data by their path."
        ) from None
    today = datetime.date.today().isoformat()
    Receipt(source, today, sha256(published), sha256(kept)).write(cache.receipt_path(file))
    if source:  # what the user put there stays
        published.unlink()
        origin.unlink()
