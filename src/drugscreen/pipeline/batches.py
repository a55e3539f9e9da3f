"""Packing fits into jobs that are worth their start."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from drugscreen.learn.methods import METHODS
from drugscreen.store.files import digest

_JOB_SECONDS = 150  # long beside a job's start, and short enough to spread over a cluster


@dataclass(frozen=True)
class Batch:
    """Each of these methods on each of these drugs, for one fold or for all lines."""

    folders: tuple[str, ...]
    methods: tuple[str, ...]

    @property
    def method(self) -> str:
        return "+".join(self.methods)

    @property
    def name(self) -> str:
        return f"{self.folders[0]}-{len(self.folders)}-{digest(self.folders)[:6]}"


def batches(folders: Sequence[str], methods: Sequence[str]) -> Iterator[Batch]:
    """They follow from the settings alone, so a job on another node finds the same ones."""
    slow = [(method,) for method in methods if METHODS[method].seconds >= _JOB_SECONDS]
    quick = tuple(method for method in methods if (method,) not in slow)
    for together in filter(None, [quick, *slow]):
        seconds = len(folders) * sum(METHODS[method].seconds for method in together)
        jobs = min(len(folders), 1 + int(seconds // _JOB_SECONDS))
        for k in range(jobs):
            yield Batch(tuple(folders[k::jobs]), together)
