"""A matrix whose columns are not samples but one sample's quantities, as the GDC's are."""

from dataclasses import replace
from pathlib import Path

from drugscreen.core.errors import some
from drugscreen.core.headings import QUANTITIES_OF_A_SAMPLE
from drugscreen.core.matrix import Matrix
from drugscreen.core.names import loose
from drugscreen.core.notes import Code, Dropped, info
from drugscreen.core.roles import Role
from drugscreen.readers.expression.quantifiers import NO_GENE, chosen_quantity
from drugscreen.store.files import split_member


def holds_one_sample(matrix: Matrix) -> bool:
    """Return whether every column is a quantity of one sample, such as TPM or NumReads."""
    names = next(iter(matrix.columns.values()))
    return len(names) > 1 and all(loose(name) in QUANTITIES_OF_A_SAMPLE for name in names)


def name_of_one_sample(path: Path) -> str:
    """Return the name of a sample that is given as one file: the file's, up to its first point."""
    file_name = Path(split_member(str(path))[1] or path).name
    return file_name.partition(".")[0].removesuffix("ReadsPerGene").rstrip("_") or file_name


def as_one_sample(matrix: Matrix, path: Path, chosen: str | None) -> Matrix:
    """Keep the `chosen` quantity, or the best, as a sample that is named after its file."""
    names = next(iter(matrix.columns.values()))
    best_first = sorted(names, key=lambda name: QUANTITIES_OF_A_SAMPLE.index(loose(name)))
    column = names.index(chosen_quantity(matrix.source, best_first, chosen))
    others, sample = [name for name in names if name != names[column]], name_of_one_sample(path)
    text = (
        f"{path.name} holds one sample, {sample!r}, whose values are the column "
        f"{names[column]!r}. `expression_column` can choose {some(others)} instead."
    )
    matrix = without_unassigned_reads(matrix)
    return replace(
        matrix,
        values=matrix.values[:, column : column + 1],
        columns={"sample": [sample]},
        oriented=True,
        notes=[*matrix.notes, info(Code.LAYOUT, text)],
        layout="one sample",
        roles=[(name, Role.FIGURE if name in others else role) for name, role in matrix.roles],
    )


def without_unassigned_reads(matrix: Matrix) -> Matrix:
    """Leave out the rows in which STAR and HTSeq count the reads that belong to no gene."""
    genes = next(iter(matrix.rows.values()))
    kept = [i for i, gene in enumerate(genes) if not NO_GENE.fullmatch(gene)]
    if len(kept) == len(genes):
        return matrix
    note = Dropped(f"{len(genes) - len(kept)} rows count reads that are of no gene.")
    rows = {heading: [labels[i] for i in kept] for heading, labels in matrix.rows.items()}
    return replace(matrix, values=matrix.values[kept], rows=rows, notes=[*matrix.notes, note])
