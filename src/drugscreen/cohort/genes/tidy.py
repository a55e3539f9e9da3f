"""Tidying an expression matrix, in the same way for training and for prediction."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drugscreen.core.errors import some
from drugscreen.core.grouping import lists_by
from drugscreen.core.headings import GENE, GENE_FIELDS, SYMBOL
from drugscreen.core.matrix import Matrix, find_labels
from drugscreen.core.missing import mean_of_present
from drugscreen.core.names import stated
from drugscreen.core.notes import Code, Note, Pooled, warning

# DepMap's `TP53 (7157)`, and TCGA's `TP53|7157`.
SYMBOL_AND_ID = re.compile(r"([^\s?]+)(?: \(|\|)(\d+|ENSG\d+(?:\.\d+)?)\)?")
# RSEM's `ENSG00000141510_TP53`, StringTie's `ENSG00000141510|TP53`, and the other way round.
_ENSEMBL = r"(?P<id>ENS[A-Z]*G\d+(?:\.\d+)?)"
_JOINED = (
    re.compile(rf"{_ENSEMBL}(?:_PAR_Y)?[_|:; ]+\(?(?P<symbol>(?!PAR_Y$)[^\s()]+)\)?"),
    re.compile(rf"(?P<symbol>[^\s?]+?)[_:; ]+{_ENSEMBL}"),
)
_BRAINARRAY, _AFFYMETRIX_DIGITS = re.compile(r"(\d+)_at"), range(3, 9)
_MONTH = "(?:feb|mar|mär|mrz|apr|sep|sept|oct|okt|nov|dec|dez)"
_DATE = re.compile(
    rf"\d\d?[-./ ]+{_MONTH}([-./ ]+\d+)?|{_MONTH}[-./ ]\d\d|\d{{4}}-\d\d-\d\d( 00:00:00)?"
    r"|\d\d?[./]\d\d?[./]\d{2,4}",
    re.IGNORECASE,
)
_DAY_NUMBER = re.compile(r"[34]\d{4}")  # a date as a spreadsheet counts it


@dataclass(frozen=True)
class Genes:
    """Tidied expression, with a row for each name.

    `about` holds what the file says of each gene.
    """

    names: list[str]
    values: np.ndarray
    about: dict[str, dict[str, str]]
    notes: list[Note]


def symbol_and_id(label: str) -> tuple[str, str] | None:
    """Split a label such as `TP53 (7157)` or `ENSG00000141510_TP53`, or return None."""
    if found := SYMBOL_AND_ID.fullmatch(label):
        return found[1], found[2]
    matches = (pattern.fullmatch(label) for pattern in _JOINED) if "ENS" in label else ()
    return next(((found["symbol"], found["id"]) for found in matches if found), None)


def gene_names(labels: Sequence[str]) -> list[str]:
    """Shorten each label such as `TP53 (7157)` to its symbol, unless two ids share the symbol."""
    symbols = [found[0] if (found := symbol_and_id(label)) else label for label in labels]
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
    for field, headings in GENE_FIELDS.items():
        given = find_labels(matrix.rows, headings)
        about[field] = dict(zip(names, given, strict=True)) if given else {}
    for name, label in zip(names, labels, strict=True):
        if found := symbol_and_id(label):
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
