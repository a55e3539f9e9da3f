"""Tidying a matrix's genes, and finding which gene in one file is which in another."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Self

import numpy as np

from drugscreen.core.headings import GENE, GENE_FIELDS, SYMBOL
from drugscreen.core.matrix import Matrix, find_labels
from drugscreen.core.names import stated
from drugscreen.core.notes import Code, Note, Pooled, some, warning
from drugscreen.core.statistics import lists_by, mean_of_present
from drugscreen.readers.annotations import read_gene_info, read_platform

# DepMap's `TP53 (7157)`, and TCGA's `TP53|7157`.
SYMBOL_AND_ID = re.compile(r"([^\s?]+)(?: \(|\|)(\d+|ENSG\d+(?:\.\d+)?)\)?")
# RSEM's `ENSG00000141510_TP53`, StringTie's `ENSG00000141510|TP53`, and the other way round.
_ENSEMBL = r"(?P<id>ENS[A-Z]*G\d+(?:\.\d+)?)"
_JOINED = (
    re.compile(rf"{_ENSEMBL}(?:_PAR_Y)?[_|:; ]+\(?(?P<symbol>(?!PAR_Y$)[^\s()]+)\)?"),
    re.compile(rf"(?P<symbol>[^\s?]+?)[_:; ]+{_ENSEMBL}"),
)
_ASSEMBLED = re.compile(r"(M?STRG\.|XLOC_)\d+")  # numbered afresh in each assembly
_BRAINARRAY, _AFFYMETRIX_DIGITS = re.compile(r"(\d+)_at"), range(3, 9)
_MONTH = "(?:feb|mar|mär|mrz|apr|sep|sept|oct|okt|nov|dec|dez)"
_DATE = re.compile(
    rf"\d\d?[-./ ]+{_MONTH}([-./ ]+\d+)?|{_MONTH}[-./ ]\d\d|\d{{4}}-\d\d-\d\d( 00:00:00)?"
    r"|\d\d?[./]\d\d?[./]\d{2,4}",
    re.IGNORECASE,
)
_DAY_NUMBER = re.compile(r"[34]\d{4}")  # a date as a spreadsheet counts it

_OTHER_NAMES = ("entrez_id", "ensembl_id", "symbol")  # the surest first


@dataclass(frozen=True)
class Genes:
    """Tidied expression, with a row for each name.

    `about` holds what the file says of each gene.
    """

    names: list[str]
    values: np.ndarray
    about: dict[str, dict[str, str]]
    notes: list[Note]


def _symbol_and_id(label: str) -> tuple[str, str] | None:
    """Split a label such as `TP53 (7157)` or `ENSG00000141510_TP53`, or return None."""
    if found := SYMBOL_AND_ID.fullmatch(label):
        return found[1], found[2]
    matches = (pattern.fullmatch(label) for pattern in _JOINED) if "ENS" in label else ()
    return next(((found["symbol"], found["id"]) for found in matches if found), None)


def _halves(label: str) -> Sequence[str]:
    """Return the parts of a joined label, such as `MSTRG.1|TP53`, that may name its gene."""
    parts = _symbol_and_id(label) or (label.split("|") if "|" in label else ())
    return [part for part in parts if stated(part) and not _ASSEMBLED.fullmatch(part)]


def gene_names(labels: Sequence[str]) -> list[str]:
    """Shorten each label such as `TP53 (7157)` to its symbol, unless two ids share the symbol."""
    symbols = [found[0] if (found := _symbol_and_id(label)) else label for label in labels]
    owners = Counter(symbol for symbol, _ in set(zip(symbols, labels, strict=True)))
    return [s if owners[s] == 1 else label for s, label in zip(symbols, labels, strict=True)]


def brainarray_ids(names: Sequence[str]) -> dict[str, str]:
    """Return the Entrez id in each name such as `10253_at`, if the names are Brainarray's.

    Affymetrix's own look alike, but are no Entrez ids. They all have three to eight digits.
    """
    found = [_BRAINARRAY.fullmatch(name) for name in names if not name.startswith("AFFX")]
    ids = {match[0]: match[1] for match in found if match}
    is_beyond_affymetrix = any(len(id_) not in _AFFYMETRIX_DIGITS for id_ in ids.values())
    return ids if all(found) and is_beyond_affymetrix else {}


def tidy_genes(matrix: Matrix, heading: str | None = None) -> Genes:
    """Name the genes, and average the rows of one gene.

    The names come from the labels under `heading`, or else from the first labels.
    """
    labels = matrix.rows[heading] if heading else next(iter(matrix.rows.values()))
    names, values, notes = gene_names(labels), matrix.values, []
    mostly_numbers = sum(name.isdecimal() for name in names) > len(names) / 2
    dates = [
        i
        for i, name in enumerate(names)
        if _DATE.fullmatch(name) or (not mostly_numbers and _DAY_NUMBER.fullmatch(name))
    ]
    if dates:
        text = (
            f"{len(dates)} gene names look like dates, as a spreadsheet makes of MARCH1 "
            f"or SEPT2: {some(names[i] for i in dates)}. They are kept, and never averaged; "
            "export the file again with its names as text."
        )
        notes.append(warning(Code.GENE_NAMES, text))
    _tell_apart(names, matrix, dates)

    about = {}
    for kind, headings in GENE_FIELDS.items():
        given = find_labels(matrix.rows, headings)
        about[kind] = dict(zip(names, given, strict=True)) if given else {}
    for name, label in zip(names, labels, strict=True):
        if found := _symbol_and_id(label):
            kind = "entrez_id" if found[1].isdecimal() else "ensembl_id"
            about["symbol"][name], about.setdefault(kind, {})[name] = found
    about["entrez_id"] = {name: id_ for name, id_ in about["entrez_id"].items() if id_.isdecimal()}
    about["entrez_id"] = brainarray_ids(names) | about["entrez_id"]

    names, values, note = average_repeats(names, values, "genes")
    return Genes(names, values, about, notes + note)


def _tell_apart(names: list[str], matrix: Matrix, dates: list[int]) -> None:
    """Rename the rows that share a name, or have none, without being one gene."""
    columns = (find_labels(matrix.rows, [heading]) for heading in GENE if heading not in SYMBOL)
    ids = next((ids for ids in columns if ids and gene_names(ids) != names), [""] * len(names))
    ids = [stated(id_) if id_ != "0" else "" for id_ in ids]
    owners = Counter(name for name, id_ in set(zip(names, ids, strict=True)) if id_)
    repeats, unsure = Counter(names), set(dates)  # 1-Mar can be MARCH1 and MARC1
    for i, (name, id_) in enumerate(zip(names, ids, strict=True)):
        if not stated(name):
            names[i] = id_ or f"#{i + 1}"
        elif owners[name] > 1 and id_:
            names[i] = f"{name} ({id_})"
        elif i in unsure and repeats[name] > 1:
            names[i] = f"{name}#{i + 1}"


def average_repeats(
    names: Sequence[str], values: np.ndarray, what: str
) -> tuple[list[str], np.ndarray, list[Note]]:
    """Average the rows that share a name, ignoring NaN.

    Return the distinct names, their rows, and a note if any were averaged. `what` is its noun.
    """
    rows = lists_by(names.__getitem__, range(len(names)))
    if len(rows) == len(names):
        return list(names), values, []
    merged = values[[group[0] for group in rows.values()]]
    repeated = []
    for k, (name, group) in enumerate(rows.items()):
        if len(group) > 1:
            merged[k] = mean_of_present(values[group])
            if (~np.isnan(values[group])).sum(axis=0).max() > 1:
                repeated.append(name)
    note = Pooled(f"{len(repeated)} repeated {what} were averaged: {some(sorted(repeated))}.")
    return list(rows), merged, [note] if repeated else []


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
        given = [*self.probes.get(name, ()), *labels, *_halves(name), name]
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
