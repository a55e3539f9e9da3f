"""Samples that each have a file of their own, as one matrix."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drugscreen.core.errors import InputError, some
from drugscreen.core.grouping import lists_by
from drugscreen.core.matrix import Labels, Matrix
from drugscreen.core.notes import Code, Dropped, Level, Note, info, warning
from drugscreen.core.roles import Role
from drugscreen.readers.expression.quantifiers import Sample, read_sample
from drugscreen.readers.expression.sample_files import SampleFiles, sample_names
from drugscreen.readers.expression.transcripts import (
    NO_GENES_KNOWN,
    GeneSums,
    GeneTable,
    are_transcripts,
    genes_of_transcripts,
    read_gene_table,
    sums_by_gene,
)
from drugscreen.readers.tables import files
from drugscreen.readers.tables.files import open_file
from drugscreen.readers.tables.matrix import without_summaries
from drugscreen.readers.tables.table import Table, only_table, open_tables
from drugscreen.settings import Options

_ANY_PROGRAM = "any program"
_LEAVES_GENES_OUT = "StringTie"  # unless it is run with -e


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
            if sums := genes_of_transcripts(sample.labels, self._table):
                self.notes += [] if self._last else sums.notes(self._source.name)
            sums = sums or sums_by_gene(sample.labels)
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
    table = read_gene_table(found.transcripts, options.encoding) if found.transcripts else None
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
