"""Letting one process at a time make a file that several studies share."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock on `path`, after waiting for any other holder.

    A killed holder's lock is freed.
    """
    lock = path.with_name(f".{path.name}.lock")
    lock.parent.mkdir(parents=True, exist_ok=True)
    while True:
        with lock.open("a") as file:
            with contextlib.suppress(OSError):  # some cluster filesystems have no locks
                fcntl.flock(file, fcntl.LOCK_EX)
            if not _is_still_at(file.fileno(), lock):
                continue
            try:
                yield
            finally:
                lock.unlink(missing_ok=True)
            return


def _is_still_at(descriptor: int, path: Path) -> bool:
    """Return whether the open file is still at `path`.

    The previous holder removes its lock file.
    """
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False
