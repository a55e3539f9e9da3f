"""The memory and time that a job asks a cluster for, from the size of its data."""

from collections.abc import Iterable
from math import ceil
from pathlib import Path

from drugscreen.learn.methods import METHODS

_MEGABYTE = 10**6
_BASE_MEGABYTES = 1000  # for the job's Python, and Snakemake's own processes in its allocation
# Bytes of memory for each byte of input. These are about twice the measured use.
_COPIES = 12
_COPIES_IF_COMPRESSED = 50
_COPIES_OF_A_FOLDER = 1  # a quantifier's files are read one by one, and one column is kept
_COMPRESSED = {".gz", ".bz2", ".xz", ".zst", ".zip", ".xlsx", ".ods", ".parquet", ".h5ad"}
_BYTES_FOR_A_PAIR_OF_LINES = 100  # in the kernels and their decompositions

_CCLE_MEGABYTES = 72  # of its expression, for which `Method.seconds` is given
_LEAST_MINUTES = 2
_TIME_MARGIN = 5


def megabytes_to_read(files: Iterable[Path]) -> int:
    """Return the memory for a job that reads these files. One that is absent counts as nothing."""
    return _BASE_MEGABYTES + ceil(sum(map(_bytes_for, files)) / _MEGABYTE)


def megabytes_to_fit(cohort_megabytes: float, lines: int) -> int:
    """Return the memory for a job that works on a cohort of this size."""
    of_kernels = _BYTES_FOR_A_PAIR_OF_LINES * lines**2 / _MEGABYTE
    return _BASE_MEGABYTES + ceil(_COPIES * cohort_megabytes + of_kernels)


def minutes_to_fit(cohort_megabytes: float, methods: Iterable[str], fits: int) -> int:
    """Return the time for a job that makes this many fits by each of these methods."""
    seconds = fits * sum(METHODS[method].seconds for method in methods)
    size = max(1, cohort_megabytes / _CCLE_MEGABYTES)
    return _LEAST_MINUTES + ceil(_TIME_MARGIN * size * seconds / 60)


def _bytes_for(path: Path) -> int:
    if path.is_dir():
        files = filter(Path.is_file, path.rglob("*"))
        return _COPIES_OF_A_FOLDER * sum(file.stat().st_size for file in files)
    copies = _COPIES_IF_COMPRESSED if path.suffix.lower() in _COMPRESSED else _COPIES
    return copies * path.stat().st_size if path.exists() else 0
