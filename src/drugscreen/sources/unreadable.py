"""Downloads that came whole, but which a reader cannot make sense of."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from drugscreen.core.errors import InputError
from drugscreen.sources.locations import was_fetched
from drugscreen.store.files import on_disk
from drugscreen.store.layout import Layout

_LARGEST_ERROR_PAGE = 2**20  # bytes; a larger file is data, and too dear to fetch after each fault


@contextmanager
def discarding_unreadable(out: Layout, sources: Iterable[Path]) -> Iterator[None]:
    """If the block's error names a small file that was downloaded, delete that file.

    It may be a server's message, which would otherwise pass for the data in every later run.
    """
    try:
        yield
    except InputError as error:
        downloads = [on_disk(path) for path in sources if path.is_relative_to(out.downloads)]
        named = [path for path in dict.fromkeys(downloads) if str(path) in str(error)]
        for path in named:
            if was_fetched(path) and path.stat().st_size < _LARGEST_ERROR_PAGE:
                path.unlink()
                error.args = (f"{error}\nThe download {path.name} is not kept.",)
        raise
