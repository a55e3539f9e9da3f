"""Which gene in one file is which in another."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Self

import numpy as np

from drugscreen.cohort.genes.tidy import symbol_and_id
from drugscreen.core.missing import mean_of_present
from drugscreen.readers.annotations.genes import read_gene_info, read_platform

_OTHER_NAMES = ("entrez_id", "ensembl_id", "symbol")  # the surest first


def _plain(name: str) -> str:
    """Return a gene's name in upper case, without an Ensembl version or the id in `TP53|7157`."""
    return re.sub(r"^(ENS[A-Z]*G\d+)\.\d+$|^([^?]+)\|\d+$", r"\1\2", name.upper())


@dataclass(frozen=True)
class GeneIds:
    """What is known of genes' other names.

    `entrez` maps each symbol, id and synonym that belongs to one gene to its Entrez id. `probes`
    maps each probe to its Entrez id and symbol, and `second_names` each training gene to the id or
    symbol that its file gave beside its name.
    """

    entrez: dict[str, str] = field(default_factory=dict)
    probes: dict[str, tuple[str, str]] = field(default_factory=dict)
    second_names: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, gene_info: Path | None, platform: Path | None) -> Self:
        """Read NCBI's gene_info and a GEO platform record. Either may be None."""
        entrez: dict[str, str] = {}
        if gene_info:
            info = read_gene_info(gene_info)
            weakest_first = (
                info.synonyms.str.split("|"),
                info.links.str.findall(r"Ensembl:(\w+)"),
                info.symbol.map(lambda symbol: [symbol]),
                info.entrez_id.map(lambda id_: [id_]),
            )
            for names in weakest_first:
                owners = defaultdict(set)
                for id_, gene_names in zip(info.entrez_id, names, strict=True):
                    for name in gene_names:
                        owners[name.upper()].add(id_)
                entrez |= {name: min(ids) if len(ids) == 1 else "" for name, ids in owners.items()}
        table = read_platform(platform) if platform else None
        probes = (
            {} if table is None else {p.Index: (p.entrez_id, p.symbol) for p in table.itertuples()}
        )
        return cls(entrez | {"": "", "-": ""}, probes)

    def keys(self, name: str, labels: Sequence[str]) -> set[str]:
        """Return what a gene is known as: its Entrez id if that is found, or else its labels."""
        given = [*self.probes.get(name, ()), *labels, *(symbol_and_id(name) or ()), name]
        known = [_plain(label) for label in (*given, self.second_names.get(name)) if label]
        id_ = next(filter(None, map(self.entrez.get, known)), None)
        return {id_} if id_ else set(known)


class Matched(StrEnum):
    """How a gene was found, as tables print it."""

    EXACT = "exact"
    SPELLING = "case or version"
    ID = "id or synonym"
    PROBE = "probe"
    UNLISTED = "no variant listed"
    MISSING = "missing"


@dataclass(frozen=True)
class GeneMatch:
    """The rows of a file that hold a wanted gene, and how they were found."""

    rows: list[int]  # several are probes or versions of one gene, and are averaged
    how: Matched


def match_genes(
    wanted: Sequence[str],
    given: Sequence[str],
    ids: GeneIds,
    about: Mapping[str, Mapping[str, str]] | None = None,
) -> dict[str, GeneMatch]:
    """Find each wanted gene among the `given` names.

    A match is exact; or else without case or an Ensembl version; or else by id, symbol, synonym or
    probe. `about` is what the given file says of its genes. A row serves one wanted gene, unless
    the wanted genes are probes.
    """

    def keys_of(name: str, how: Matched, labels: Sequence[str] = ()) -> set[str]:
        if how is Matched.EXACT:
            return {name}
        if how is Matched.SPELLING:
            return {_plain(name)}
        return ids.keys(name, labels)

    found: dict[str, GeneMatch] = {}
    free = dict(enumerate(given))
    for how in (Matched.EXACT, Matched.SPELLING, Matched.ID):
        rows_by_key, wanted_by_key = defaultdict(list), defaultdict(list)
        for row, name in free.items():
            labels = [about[key].get(name, "") for key in _OTHER_NAMES if about and key in about]
            for key in keys_of(name, how, labels):
                rows_by_key[key].append(row)
        for name in wanted:
            if name not in found:
                for key in keys_of(name, how) & rows_by_key.keys():
                    wanted_by_key[key].append(name)

        for key, names in sorted(wanted_by_key.items()):
            all_probes = all(name in ids.probes for name in names)
            if len(names) > 1 and not all_probes:
                continue
            spellings = {given[row].split(".")[0] for row in rows_by_key[key]}
            if how is Matched.SPELLING and len(spellings) > 1:
                continue  # genes that differ only in case
            if not (rows := [row for row in rows_by_key[key] if row in free]):
                continue
            by_probe = all_probes or any(given[row] in ids.probes for row in rows)
            match = GeneMatch(rows, Matched.PROBE if by_probe and how is Matched.ID else how)
            for name in names:
                found.setdefault(name, match)
            for row in rows:
                del free[row]
    return found


def match_row(gene: str, match: GeneMatch | None, given: Sequence[str]) -> tuple[str, str, str]:
    """Return a gene's row of the table of matches: the gene, its match, and how it was found."""
    if match is None:
        return gene, "", Matched.MISSING.value
    return gene, ", ".join(given[row] for row in match.rows), match.how.value


def gather(values: np.ndarray, wanted: list[str], found: dict[str, GeneMatch]) -> np.ndarray:
    """Return a column for each wanted gene: the mean of the columns that match it, or NaN."""
    gathered = np.full((len(values), len(wanted)), np.nan)
    for j, gene in enumerate(wanted):
        if gene in found:
            gathered[:, j] = mean_of_present(values[:, found[gene].rows].astype(float), axis=1)
    return gathered
