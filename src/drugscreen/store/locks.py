"""Letting one process at a time write a results folder, or a file that several studies share."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from drugscreen.core.errors import InputError


@contextlib.contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[None]:
    """Hold a lock on `path`, after waiting for any other holder. A killed holder's lock is freed.

    Without `wait`, another holder causes a BlockingIOError.
    """
    lock = path.with_name(f".{path.name}.lock")
    lock.parent.mkdir(parents=True, exist_ok=True)
    while True:
        with lock.open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except BlockingIOError:
                raise
            except OSError:  # some cluster filesystems have no locks
                pass
            if not _is_still_at(file.fileno(), lock):
                continue
            try:
                yield
            finally:
                lock.unlink(missing_ok=True)
            return


@contextlib.contextmanager
def sole_run(results: Path) -> Iterator[None]:
    """Hold a results folder for one run, and refuse it if another run holds it."""
    with contextlib.ExitStack() as held:
        try:
            held.enter_context(locked(results / "drugscreen", wait=False))
        except BlockingIOError:
            raise InputError(
                f"Another run is writing to {results.absolute()}. Wait for it to end, or choose "
                "another folder for the results."
            ) from None
        except OSError:  # a folder that cannot be written to needs no lock
            pass
        yield


def _is_still_at(descriptor: int, path: Path) -> bool:
    """Return whether the open file is still at `path`.

    The previous holder removes its lock file.
    """
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False
