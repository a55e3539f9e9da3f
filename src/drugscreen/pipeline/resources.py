"""The memory and time that a job asks a cluster for, from the size of its data."""

from collections.abc import Iterable
from math import ceil
from pathlib import Path

import numpy as np

from drugscreen.pipeline.plan import Plan
from drugscreen.store.files import on_disk

_MEGABYTE = 10**6
_BASE_MEGABYTES = 1000  # for the job's Python, and Snakemake's own processes in its allocation
# Bytes of memory for each byte of input. These are about twice the measured use.
_COPIES = 12
_COPIES_IF_COMPRESSED = 50
_COPIES_OF_A_FOLDER = 1  # a quantifier's files are read one by one, and one column is kept
_COMPRESSED = {".gz", ".bz2", ".xz", ".zst", ".zip", ".xlsx", ".ods", ".parquet", ".h5ad"}
_BYTES_FOR_A_PAIR_OF_LINES = 100  # in the kernels and their decompositions

_LEAST_MINUTES = 20
_TIME_MARGIN = 5


def megabytes_for(plan: Plan, inputs: Iterable[str]) -> int:
    """Return the memory for a job with these inputs.

    One that is not yet made counts as nothing. Snakemake asks again when the job is due.
    """
    paths = {on_disk(path) for path in plan.files_behind(map(Path, inputs))}
    size = sum(map(_bytes_for, paths))
    if plan.out.expression in paths and plan.out.expression.exists():
        size += _BYTES_FOR_A_PAIR_OF_LINES * len(np.load(plan.out.expression, mmap_mode="r")) ** 2
    return _BASE_MEGABYTES + ceil(size / _MEGABYTE)


def minutes_for_every_drug(plan: Plan) -> int:
    """Return the time for a job that fits the trained methods to all of the run's drugs."""
    if not (plan.out.cohort.exists() and plan.out.expression.exists()):
        return _LEAST_MINUTES
    seconds = len(plan.description.drugs) * sum(map(plan.size().seconds, plan.trained))
    return _LEAST_MINUTES + int(_TIME_MARGIN * seconds / 60)


def _bytes_for(path: Path) -> int:
    if path.is_dir():
        files = filter(Path.is_file, path.rglob("*"))
        return _COPIES_OF_A_FOLDER * sum(file.stat().st_size for file in files)
    copies = _COPIES_IF_COMPRESSED if path.suffix.lower() in _COMPRESSED else _COPIES
    return copies * path.stat().st_size if path.exists() else 0
