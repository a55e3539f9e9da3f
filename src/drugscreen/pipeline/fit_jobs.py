"""The fits that one job makes, what they depend on, and the memory and time that a job needs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil
from pathlib import Path
from typing import Any

from drugscreen.core.notes import InputError
from drugscreen.models.catalog import FitCatalog, chosen_drugs, is_outdated
from drugscreen.models.registry import (
    METHODS,
    Family,
    Method,
    built_in_methods,
    drugs_share_work,
    methods_of_rule,
)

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


@dataclass(frozen=True)
class FitJob:
    """A job of a fitting rule, by its wildcards. Without one it has all drugs, folds or methods."""

    catalog: FitCatalog
    rule: str
    wildcards: Mapping[str, str]

    @property
    def drugs(self) -> str:
        """The id of its drug, or what stands for all the run's drugs."""
        return self.wildcards.get("drug", chosen_drugs(self.catalog.settings))

    @property
    def drug_ids(self) -> list[str]:
        """The id of each drug that it fits."""
        is_of_all = self.drugs == chosen_drugs(self.catalog.settings)
        return self.catalog.drug_ids() if is_of_all else [self.drugs]

    @property
    def folds(self) -> Sequence[int | None]:
        """The folds that it holds out in turn. None is a model of all lines."""
        if fold := self.wildcards.get("fold"):
            return [int(fold)]
        return self.catalog.folds if self.rule in list(Family) else [None]

    @property
    def methods(self) -> list[str]:
        """The methods that it fits. A job for new samples has the trained ones."""
        if method := self.wildcards.get("method"):
            return [method]
        return methods_of_rule(self.rule, self.catalog.settings) or self.catalog.trained

    def fingerprints(self) -> dict[str, dict[str, Any]]:
        """Return its params: each method's settings and revision, and a digest of the data.

        They cover the rule's usual methods too, so that a run of fewer `methods` refits nothing.
        """
        usual = built_in_methods(self.catalog.settings | {"methods": None})
        names = {*self.methods, *(name for name in usual if METHODS[name].family == self.rule)}
        return {name: self.catalog.fingerprint(self.drugs, name) for name in sorted(names)}

    def has_outdated_fits(self) -> bool:
        """Return whether any of its fits is stored, but is not what it would now be."""
        catalog, (fold, *_), (method, *_) = self.catalog, self.folds, self.methods
        if fold is None:
            stored = product(self.drug_ids, self.folds, self.methods)
        elif drugs_share_work(method, catalog.settings) == (self.drug_ids != [self.drugs]):
            stored = product([self.drugs], self.folds, self.methods)
        else:
            path = catalog.path(self.drug_ids[0], fold, method)
            raise InputError(f"Under this protocol, those fits are in files such as {path}.")
        return any(
            is_outdated(catalog.out.fit(drugs, fold, method), catalog.fingerprint(drugs, method))
            for drugs, fold, method in stored
        )


def megabytes_to_read(files: Iterable[Path]) -> int:
    """Return the memory for a job that reads these files. One that is absent counts as nothing."""
    return _BASE_MEGABYTES + ceil(sum(map(_bytes_for, files)) / _MEGABYTE)


def megabytes_to_fit(cohort_megabytes: float, lines: int) -> int:
    """Return the memory for a job that works on a cohort of this size."""
    of_kernels = _BYTES_FOR_A_PAIR_OF_LINES * lines**2 / _MEGABYTE
    return _BASE_MEGABYTES + ceil(_COPIES * cohort_megabytes + of_kernels)


def minutes_to_fit(cohort_megabytes: float, methods: Iterable[Method], fits: int) -> int:
    """Return the time for a job that makes this many fits by each of these methods."""
    seconds = fits * sum(method.seconds for method in methods)
    size = max(1, cohort_megabytes / _CCLE_MEGABYTES)
    return _LEAST_MINUTES + ceil(_TIME_MARGIN * size * seconds / 60)


def _bytes_for(path: Path) -> int:
    if path.is_dir():
        files = filter(Path.is_file, path.rglob("*"))
        return _COPIES_OF_A_FOLDER * sum(file.stat().st_size for file in files)
    copies = _COPIES_IF_COMPRESSED if path.suffix.lower() in _COMPRESSED else _COPIES
    return copies * path.stat().st_size if path.exists() else 0
