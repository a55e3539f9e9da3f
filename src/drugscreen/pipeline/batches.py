"""Packing fits into jobs that are worth their start.

Jobs follow from the settings and the cohort alone, so a job on another node finds the same ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil

from drugscreen.learn.methods import METHODS

_LONGEST_JOB = 150  # seconds: long beside a job's start, and short enough to spread over a cluster
_SHORTEST_JOB = 10  # seconds: quicker folds share a job
_MOST_FOLDS = 10  # in one job, whose name lists them


@dataclass(frozen=True)
class Size:
    """The size of a cohort. The defaults are the CCLE's, for which `Method.seconds` is given."""

    lines: int = 474
    genes: int = 18_926
    selected_genes: int = 1000

    def seconds(self, method: str) -> float:
        """Return roughly how long one fit of a method takes at this size."""
        declared = METHODS[method]
        genes = self.genes / CCLE.genes
        if declared.selects_genes:
            genes = min(self.selected_genes, self.genes) / CCLE.selected_genes
        return declared.seconds * genes * self.lines / CCLE.lines


CCLE = Size()


@dataclass(frozen=True)
class Batch:
    """The fits of one job: each of these methods on each of these drugs."""

    folders: tuple[str, ...]
    methods: tuple[str, ...]

    @property
    def method(self) -> str:
        """The methods joined by +, as in a job's name."""
        return "+".join(self.methods)

    @property
    def name(self) -> str:
        """The drug, or the first and last drugs, as a person reads the job in a queue."""
        return "..".join(dict.fromkeys([self.folders[0], self.folders[-1]]))

    def seconds(self, size: Size) -> float:
        """Return roughly how long one fold of the batch takes."""
        return len(self.folders) * sum(map(size.seconds, self.methods))


def batches(folders: Sequence[str], methods: Sequence[str], size: Size = CCLE) -> Iterator[Batch]:
    """Split these drugs and methods into batches. Quick methods go together, as they share work."""
    slow = [method for method in methods if METHODS[method].seconds >= _LONGEST_JOB]
    quick = tuple(method for method in methods if method not in slow)
    for together in filter(None, [quick, *((method,) for method in slow)]):
        seconds = Batch(tuple(folders), together).seconds(size)
        jobs = min(len(folders), 1 + int(seconds // _LONGEST_JOB))
        for k in range(jobs):
            # Neighbours stay together, as the ensemble fits them in batches.
            first, last = (len(folders) * part // jobs for part in (k, k + 1))
            yield Batch(tuple(folders[first:last]), together)


def fold_groups(batch: Batch, folds: Sequence[int], size: Size) -> list[Sequence[int]]:
    """Split the folds among a batch's jobs, so that no job is too short to be worth its start."""
    by_time = ceil(len(folds) * batch.seconds(size) / _SHORTEST_JOB)
    jobs = min(len(folds), max(by_time, ceil(len(folds) / _MOST_FOLDS)))
    return [folds[k::jobs] for k in range(jobs)]
