"""Samples that each have a file of their own, as one matrix of genes."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from drugscreen.core import headings
from drugscreen.core.matrix import Labels, Matrix, Role, looks_logged
from drugscreen.core.names import loose, stated, text
from drugscreen.core.notes import (
    Code,
    Dropped,
    InputError,
    Level,
    Note,
    Pooled,
    info,
    some,
    warning,
)
from drugscreen.core.statistics import lists_by
from drugscreen.readers.expression.quantifiers import Sample, read_sample
from drugscreen.readers.expression.sample_files import SampleFiles, sample_names
from drugscreen.readers.tables import files
from drugscreen.readers.tables.files import open_file
from drugscreen.readers.tables.long import Column
from drugscreen.readers.tables.matrix import without_summaries
from drugscreen.readers.tables.table import Table, only_table, open_tables
from drugscreen.settings import Options

GeneTable = Mapping[str, tuple[str, str]]  # each transcript's gene, and its symbol if known

_TRANSCRIPT_ID = re.compile(r"(ENS[A-Z]*T|[NX][MR]_)\d+(\.\d+)?(\W.*|_.*)?")
_VERSION = re.compile(r"(?<=\d)\.\d+$")
_GENCODES_FIELDS = 6  # transcript|gene|two ids of Havana|transcript's name|symbol|…
NO_GENES_KNOWN = (
    "To sum them to genes, give a folder with each sample's file and a table `tx2gene.tsv` of "
    "transcripts and their genes."
)

_ANY_PROGRAM = "any program"
_LEAVES_GENES_OUT = "StringTie"  # unless it is run with -e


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


def _sums_by_gene(genes: Labels) -> GeneSums:
    """Return the sums that join the rows of one gene, which the first of these labels names."""
    first = Column.of("gene", list(map(stated, next(iter(genes.values())))))
    is_named = np.not_equal(first.levels, "")
    position = np.where(is_named, np.cumsum(is_named) - 1, -1)[first.codes]
    rows = np.unique(first.codes, return_index=True)[1][is_named].tolist()
    return GeneSums({key: [names[i] for i in rows] for key, names in genes.items()}, position)


def _genes_of_transcripts(labels: Labels, table: GeneTable | None = None) -> GeneSums | None:
    """Return how rows of transcripts sum to genes, or None if they are genes or name none.

    The genes are in another of the labels, or in GENCODE's long names, or else in `table`.
    """
    first = next(iter(labels))
    of_transcripts = [key for key in labels if headings.TRANSCRIPT.fullmatch(loose(key))]
    of_transcripts += [first] if are_transcripts(labels[first]) else []
    of_genes = [key for key in labels if loose(key) in headings.GENE and key not in of_transcripts]
    # A platform's probes may be annotated with a transcript, and are averaged.
    if of_transcripts and of_genes and first in (*of_transcripts, *of_genes):
        sums = _sums_by_gene({key: labels[key] for key in of_genes})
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
    return _sums_by_gene({"gene_id": genes} | ({"symbol": symbols} if any(symbols) else {}))


def _read_gene_table(path: Path, encoding: str | None) -> GeneTable:
    """Read a table whose columns are a transcript, its gene, and perhaps that gene's symbol."""
    table = only_table(open_tables(open_file(path, encoding)))
    is_numbered = all(text(cells[0]).isdecimal() for _, cells in table.top[1:])  # as R writes it
    rows = ([*map(text, cells[is_numbered:]), "", ""] for _, cells in table.rows())
    return {_VERSION.sub("", cells[0]): (cells[1], cells[2]) for cells in rows}


def summed_to_genes(matrix: Matrix) -> Matrix:
    """Return a matrix whose rows are transcripts with each gene's sum. Any other is left alone."""
    if not (sums := _genes_of_transcripts(matrix.rows)):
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


@dataclass(frozen=True)
class _Added:
    """A sample's genes, by their rows in the matrix, with their values and what those are."""

    path: Path
    rows: np.ndarray
    values: np.ndarray
    program: str
    column: str
    quantity: str
    others: list[str]


class SampleStack:
    """Gathers samples one at a time. Only their genes' values are kept, in single precision."""

    def __init__(self, source: Path, table: GeneTable | None = None) -> None:
        self._source, self._table = source, table
        self._samples: list[_Added] = []
        self._row_of: dict[str, int] = {}
        self._genes: Labels = {}
        self._last: tuple[Labels, GeneSums, np.ndarray] | None = None
        self.notes: list[Note] = []

    @property
    def paths(self) -> list[Path]:
        """The files of the samples that have been added."""
        return [sample.path for sample in self._samples]

    def add(self, path: Path, sample: Sample) -> None:
        """Add a sample. Its rows of one gene are summed."""
        if not self._last or self._last[0] != sample.labels:
            if sums := _genes_of_transcripts(sample.labels, self._table):
                self.notes += [] if self._last else sums.notes(self._source.name)
            elif (sums := _sums_by_gene(sample.labels)).position.min() < 0 and not self._last:
                self.notes.append(
                    Dropped(f"{self._source.name}: rows of no known gene are unused.")
                )
            if sums.position.max() < 0:
                raise InputError(
                    f"{path} names no gene but by numbers that hold only for this sample. "
                    "Quantify it against an annotation, as `stringtie -e -G` does."
                )
            self._last = sample.labels, sums, self._rows(sums.genes)
        _, sums, rows = self._last
        about = sample.program, sample.column, sample.quantity, sample.others
        self._samples.append(_Added(path, rows, sums.of(sample.values).astype(np.float32), *about))
        if len(self._samples) * len(self._row_of) > files.MAX_VALUES:
            raise files.too_large(self._source, "values", files.MAX_VALUES)

    def _rows(self, genes: Labels) -> np.ndarray:
        """Return each gene's row in the matrix, which gains the genes that it lacks."""
        names = next(iter(genes.values()))
        self._genes = self._genes or {heading: [] for heading in genes}
        for i in [i for i, name in enumerate(names) if name not in self._row_of]:
            self._row_of[names[i]] = len(self._row_of)
            for k, (heading, known) in enumerate(self._genes.items()):
                known.append(names[i] if k == 0 else genes[heading][i] if heading in genes else "")
        return np.fromiter(map(self._row_of.__getitem__, names), np.int32, len(names))

    def matrix(self, names: list[str], layout: str) -> Matrix:
        """Return genes × the samples of these names, which must be comparable."""
        samples = self._samples
        _refuse_several_quantities(samples)
        notes = [*self.notes, *_notes_on_lacking_genes(samples, len(self._row_of))]
        notes += _notes_on_columns(self._source, names, samples)
        if are_transcripts(next(iter(self._genes.values()))):
            text = f"{self._source.name} has transcripts, and not genes. {NO_GENES_KNOWN}"
            notes.append(warning(Code.GENE_NAMES, text))
        values = np.full((len(samples), len(self._row_of)), np.nan, np.float32)
        for row, sample in zip(values, samples, strict=True):
            row[sample.rows] = sample.values
        roles = [(heading, Role.GENE) for heading in self._genes]
        roles += [(column, Role.VALUES) for column in dict.fromkeys(one.column for one in samples)]
        matrix = Matrix(
            source=str(self._source),
            values=values.T,
            rows=self._genes,
            columns={"sample": names},
            oriented=True,
            notes=notes,
            layout=layout,
            roles=roles + [(other, Role.FIGURE) for other in samples[0].others],
        )
        return without_summaries(matrix)


def read_folder(folder: Path, options: Options, read_any: Callable[[Table], Matrix]) -> Matrix:
    """Read a folder with a file or subfolder for each sample.

    `read_any` reads a table that none of the known programs wrote.
    """
    found = SampleFiles.of(folder)
    table = _read_gene_table(found.transcripts, options.encoding) if found.transcripts else None
    stack, faults = SampleStack(folder, table), dict[Path, str]()
    for path in found.paths:
        sample = _sample_in(path, options, read_any, stack.notes, found.are_by_a_program)
        if isinstance(sample, Sample):
            stack.add(path, sample)
        else:
            faults[path] = sample
    if not stack.paths:
        raise InputError(
            f"{folder} has no sample's file. Give it a file or subfolder for each sample, from "
            "Salmon, kallisto, RSEM, STAR, HTSeq or StringTie; or give a matrix by its own path. "
            + next(iter(faults.values()), "")
        )

    with_a_sample = {path.parent for path in stack.paths} - {folder}
    left_aside = [*found.left_aside, *(path for path in faults if path.parent not in with_a_sample)]
    if left_aside:
        names = some((path.relative_to(folder) for path in left_aside), 20)
        text = (
            f"in {folder.name}, {names} are not read as samples. {faults.get(left_aside[-1], '')}"
        )
        stack.notes.append(Dropped(text.strip(), level=Level.WARNING))
    layout = f"a file for each of {len(stack.paths):,} samples"
    return stack.matrix(sample_names(folder, stack.paths), layout)


def _sample_in(
    path: Path,
    options: Options,
    read_any: Callable[[Table], Matrix],
    notes: list[Note],
    must_hold_one: bool,
) -> Sample | str:
    """Return a file's sample; or, if it is not known as a program's, why it holds none."""
    try:
        table = only_table(open_tables(open_file(path, options.encoding)))
    except InputError as error:
        if must_hold_one:
            raise
        return str(error)
    if sample := read_sample(table, options, is_in_a_folder=True):
        notes += table.file.notes
        return sample
    try:
        matrix = read_any(table)
    except InputError as error:
        if must_hold_one:
            raise
        return str(error)
    if matrix.values.shape[1] != 1:
        return f"{path} has {matrix.values.shape[1]} columns of values."
    notes += [note for note in matrix.notes if note.is_warning]
    (column,) = [name for name, role in matrix.roles if role is Role.VALUES] or ["values"]
    quantity = _quantity(column)
    return Sample(matrix.rows, matrix.values[:, 0], _ANY_PROGRAM, quantity, quantity, [])


def _quantity(heading: str) -> str:
    """Return what a heading says that its values are. Most only name the sample."""
    named = (word for word in ("TPM", "FPKM", "counts") if word[:5].lower() in heading.lower())
    return next(named, "values")


def _refuse_several_quantities(samples: Sequence[_Added]) -> None:
    first, *others = lists_by(lambda sample: sample.quantity, samples).values()
    if others:
        a, b = first[0], others[0][0]
        raise InputError(
            f"{a.path} holds {a.quantity}, but {b.path} holds {b.quantity}, and these cannot be "
            "compared. Keep the files of one kind in the folder."
        )


def _notes_on_lacking_genes(samples: Sequence[_Added], genes: int) -> list[Note]:
    """Refuse a file that is cut short or has other genes, and warn of any that lacks some."""
    fullest = max(samples, key=lambda sample: len(sample.rows))
    lacking = [sample for sample in samples if len(sample.rows) < genes]
    for sample in lacking:
        size = len(sample.rows)
        is_the_start = size < len(fullest.rows) and np.array_equal(sample.rows, fullest.rows[:size])
        is_cut_short = is_the_start and sample.program != _LEAVES_GENES_OUT
        if is_cut_short or 2 * np.isin(sample.rows, fullest.rows).sum() < size:
            fault = "stops early: it has only the first" if is_cut_short else "has other names, for"
            raise InputError(
                f"Beside {fullest.path}, {sample.path} {fault} {size:,} genes. Quantify it again "
                "as the others were, or move it out of the folder."
            )
    if not lacking:
        return []
    text = (
        f"{len(lacking):,} of {len(samples):,} files lack some of the {genes:,} genes, which count "
        f"as not measured there: {some((one.path for one in lacking), 3, 300)}."
    )
    return [warning(Code.MISSING_EXPRESSION, text)]


def _notes_on_columns(source: Path, names: list[str], samples: Sequence[_Added]) -> list[Note]:
    counts, first = Counter(sample.column for sample in samples), samples[0]
    subject = f"one sample, {names[0]!r}" if len(names) == 1 else f"{len(names):,} samples"
    program = "" if first.program == _ANY_PROGRAM else f"{first.program}'s "
    text = f"{source.name} holds {subject}, whose values are {program}column {first.column!r}."
    if len(counts) > 1:
        told = " and ".join(f"{column!r} for {count:,}" for column, count in counts.items())
        text = f"the samples of {source.name} were not all prepared alike. Their values are {told}."
    if first.others:
        text += f" `expression_column` can choose {some(first.others)} instead."
    return [(info if len(counts) == 1 else warning)(Code.LAYOUT, text)]
