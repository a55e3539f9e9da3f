"""Summing transcripts to their genes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from drugscreen.core import headings
from drugscreen.core.errors import InputError
from drugscreen.core.matrix import Labels, Matrix, looks_logged
from drugscreen.core.names import loose, stated, text
from drugscreen.core.notes import Code, Dropped, Note, Pooled, warning
from drugscreen.readers.tables.files import open_file
from drugscreen.readers.tables.long import Column
from drugscreen.readers.tables.table import only_table, open_tables

GeneTable = Mapping[str, tuple[str, str]]  # each transcript's gene, and its symbol if known

_TRANSCRIPT_ID = re.compile(r"(ENS[A-Z]*T|[NX][MR]_)\d+(\.\d+)?(\W.*|_.*)?")
_VERSION = re.compile(r"(?<=\d)\.\d+$")
_GENCODES_FIELDS = 6  # transcript|gene|two ids of Havana|transcript's name|symbol|…
NO_GENES_KNOWN = (
    "To sum them to genes, give a folder with each sample's file and a table `tx2gene.tsv` of "
    "transcripts and their genes."
)


@dataclass(frozen=True)
class GeneSums:
    """The genes that some rows belong to. A row of no known gene has the position −1."""

    genes: Labels
    position: np.ndarray

    def of(self, values: np.ndarray) -> np.ndarray:
        """Return each gene's sum of these values, one for each row. With no value it is NaN."""
        counted = (self.position >= 0) & ~np.isnan(values)
        size, position = len(next(iter(self.genes.values()))), self.position[counted]
        sums = np.bincount(position, values[counted], size)
        return np.where(np.bincount(position, minlength=size) > 0, sums, np.nan)

    def notes(self, source: str) -> list[Note]:
        """Return notes on what was summed, and on what was left out."""
        known, genes = int((self.position >= 0).sum()), int(self.position.max()) + 1
        notes: list[Note] = [
            Pooled(f"{source}: {known:,} transcripts are summed to {genes:,} genes.")
        ]
        if unknown := len(self.position) - known:
            notes.append(
                Dropped(f"{source}: {unknown:,} transcripts have no gene, and are not used.")
            )
        return notes


def are_transcripts(names: list[str]) -> bool:
    """Return whether most of these names are Ensembl's or RefSeq's ids of transcripts."""
    some = names[:: 1 + len(names) // 100]
    return 2 * sum(bool(_TRANSCRIPT_ID.fullmatch(name)) for name in some) > len(some)


def sums_by_gene(genes: Labels) -> GeneSums:
    """Return the sums that join the rows of one gene, which the first of these labels names."""
    first = Column.of("gene", list(map(stated, next(iter(genes.values())))))
    is_named = np.not_equal(first.levels, "")
    position = np.where(is_named, np.cumsum(is_named) - 1, -1)[first.codes]
    rows = np.unique(first.codes, return_index=True)[1][is_named].tolist()
    return GeneSums({key: [names[i] for i in rows] for key, names in genes.items()}, position)


def genes_of_transcripts(labels: Labels, table: GeneTable | None = None) -> GeneSums | None:
    """Return how rows of transcripts sum to genes, or None if they are genes or name none.

    The genes are in another of the labels, or in GENCODE's long names, or else in `table`.
    """
    first = next(iter(labels))
    of_transcripts = [key for key in labels if headings.TRANSCRIPT.fullmatch(loose(key))]
    of_transcripts += [first] if are_transcripts(labels[first]) else []
    of_genes = [key for key in labels if loose(key) in headings.GENE and key not in of_transcripts]
    # A platform's probes may be annotated with a transcript, and are averaged.
    if of_transcripts and of_genes and first in (*of_transcripts, *of_genes):
        sums = sums_by_gene({key: labels[key] for key in of_genes})
        is_by_gene = first in of_genes and sums.position.max() + 1 == (sums.position >= 0).sum()
        return None if is_by_gene or sums.position.max() < 0 else sums

    names = labels[first]
    if first in of_transcripts and names[0].count("|") >= _GENCODES_FIELDS:
        fields = (name.split("|") + [""] * _GENCODES_FIELDS for name in names)
        found = [(parts[1], parts[5]) for parts in fields]
    elif table:
        found = [table.get(_VERSION.sub("", name), ("", "")) for name in names]
    else:
        return None
    genes, symbols = map(list, zip(*found, strict=True))
    if 2 * sum(map(bool, genes)) <= len(genes):
        return None
    return sums_by_gene({"gene_id": genes} | ({"symbol": symbols} if any(symbols) else {}))


def read_gene_table(path: Path, encoding: str | None) -> GeneTable:
    """Read a table whose columns are a transcript, its gene, and perhaps that gene's symbol."""
    table = only_table(open_tables(open_file(path, encoding)))
    rows = ([*map(text, cells[:3]), "", ""] for _, cells in table.rows())
    return {_VERSION.sub("", cells[0]): (cells[1], cells[2]) for cells in rows}


def summed_to_genes(matrix: Matrix) -> Matrix:
    """Return a matrix whose rows are transcripts with each gene's sum. Any other is left alone."""
    if not (sums := genes_of_transcripts(matrix.rows)):
        return matrix
    values, notes = matrix.values, sums.notes(Path(matrix.source).name)
    if (values < 0).any():
        raise InputError(
            f"{matrix.source} has transcripts with negative values, which cannot be summed to "
            "genes. Give their TPM or counts, or give genes."
        )
    if is_logged := looks_logged(values):
        values = np.exp2(values) - 1
        text = (
            f"the transcripts of {matrix.source} seem to be logged. They are taken as log2(1 + x), "
            "and summed as x. If they are anything else, give their TPM or counts."
        )
        notes.append(warning(Code.UNITS, text))
    summed = np.column_stack([sums.of(column).astype(values.dtype) for column in values.T])
    summed = np.log2(1 + summed) if is_logged else summed
    return replace(
        matrix, values=summed, rows=sums.genes, oriented=True, notes=matrix.notes + notes
    )
