"""One sample's file from the GDC, Salmon, kallisto or RSEM, whose columns are not samples."""

import re
from dataclasses import replace
from pathlib import Path

from drugscreen.core.errors import InputError, some
from drugscreen.core.headings import QUANTITIES_OF_A_SAMPLE
from drugscreen.core.matrix import Matrix
from drugscreen.core.names import loose
from drugscreen.core.notes import Code, Dropped, info
from drugscreen.core.roles import Role
from drugscreen.store.files import split_member

# STAR's counts of the reads that belong to no gene.
_NO_GENE = re.compile(r"N_(unmapped|multimapping|noFeature|ambiguous)")


def holds_one_sample(matrix: Matrix) -> bool:
    """Return whether every column is a quantity of one sample, such as TPM or NumReads."""
    names = next(iter(matrix.columns.values()))
    return len(names) > 1 and all(loose(name) in QUANTITIES_OF_A_SAMPLE for name in names)


def as_one_sample(matrix: Matrix, path: Path, chosen: str | None) -> Matrix:
    """Keep the `chosen` quantity, or the best, as a sample that is named after its file."""
    names = next(iter(matrix.columns.values()))
    keys = list(map(loose, names))
    if chosen and loose(chosen) not in keys:
        raise InputError(
            f"{matrix.source} has no column {chosen!r}. Set `expression_column` to one of "
            f"{some(names)}."
        )
    column = keys.index(loose(chosen) if chosen else min(keys, key=QUANTITIES_OF_A_SAMPLE.index))
    others = [name for name in names if name != names[column]]
    file_name = Path(split_member(str(path))[1] or path).name
    sample = file_name.partition(".")[0] or file_name
    text = (
        f"{path.name} holds one sample, {sample!r}, whose values are the column "
        f"{names[column]!r}. `expression_column` can choose {some(others)} instead."
    )
    notes = [*matrix.notes, info(Code.LAYOUT, text)]
    genes = next(iter(matrix.rows.values()))
    kept = [i for i, gene in enumerate(genes) if not _NO_GENE.fullmatch(gene)]
    if len(kept) < len(genes):
        notes.append(Dropped(f"{len(genes) - len(kept)} rows count reads that are of no gene."))
    return replace(
        matrix,
        values=matrix.values[kept, column : column + 1],
        rows={heading: [labels[i] for i in kept] for heading, labels in matrix.rows.items()},
        columns={"sample": [sample]},
        oriented=True,
        notes=notes,
        layout="one sample",
        roles=[(name, Role.FIGURE if name in others else role) for name, role in matrix.roles],
    )
