"""Joining mutations and copy number to some cell lines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drugscreen.cohort.axes import axes_of, best_pair
from drugscreen.cohort.genes import average_repeats, tidy_genes
from drugscreen.cohort.lines import KnownLines, LineAxis, cross_match
from drugscreen.cohort.log_scale import refuse_placeholders_in
from drugscreen.cohort.stored import ALTERATIONS, FeatureKind
from drugscreen.core.matrix import ColumnRoles
from drugscreen.core.notes import Code, InputError, Note, info, some
from drugscreen.readers.alterations import read_copy_number, read_mutations
from drugscreen.settings import Options


@dataclass(frozen=True)
class Alterations:
    """One file's mutations or copy numbers, in the order of some cell lines."""

    kind: FeatureKind
    genes: list[str]
    values: np.ndarray  # lines × genes
    unlisted: np.ndarray  # each line's value for a gene that the file lacks
    roles: ColumnRoles

    @property
    def names(self) -> list[str]:
        """The features' names, such as `BRAF [mutation]`."""
        return [gene + self.kind.suffix for gene in self.genes]


def side_by_side(files: Sequence[Alterations], lines: int) -> tuple[list[str], np.ndarray]:
    """Join several files' alterations. Return the features' names, and lines × features."""
    names = [name for file in files for name in file.names]
    return names, np.hstack([np.empty((lines, 0), np.float32), *(file.values for file in files)])


def alterations_by_file(
    paths: Mapping[str, Path],
    axes: Sequence[LineAxis],
    known: KnownLines,
    options: Options,
    notes: list[Note],
) -> list[Alterations]:
    """Read each file of alterations in `paths`, and match its lines to the `known` ones.

    `axes` are those of the files that name the known lines.
    """
    return [
        _joined(kind, paths[kind.setting], axes, known, options, notes)
        for kind in ALTERATIONS
        if paths.get(kind.setting)
    ]


def _joined(
    kind: FeatureKind,
    path: Path,
    axes: Sequence[LineAxis],
    known: KnownLines,
    options: Options,
    notes: list[Note],
) -> Alterations:
    read = read_mutations if kind is FeatureKind.MUTATION else read_copy_number
    matrix = read(path, options)
    axis, _ = best_pair(list(axes_of(matrix, axes[0].aliases, axes[0].models)), list(axes))
    refuse_placeholders_in(axis.matrix)
    genes = tidy_genes(axis.matrix)
    lines, values, pooled = average_repeats(axis.lines, genes.values.T, f"{kind.setting} profiles")
    if kind is FeatureKind.MUTATION:
        values, pooled = np.ceil(values), []  # a mutation in any profile of a line is the line's
    partner, _ = cross_match(KnownLines.of((axis, lines)), known)
    matched = partner >= 0
    if not matched.any():
        raise InputError(
            f"{path} has {some(lines, 3)}, and none of {some(known.names[0], 3)}. "
            "If they are the same lines, give an `aliases` table."
        )
    joined = np.full((len(known.ids), len(genes.names)), np.nan, np.float32)
    joined[partner[matched]] = values[matched]
    unlisted = np.full(len(known.ids), np.nan)
    if matrix.lists_variants:
        unlisted[partner[matched]] = 0
    text = (
        f"`{kind.setting}` has {len(genes.names):,} genes for {matched.sum():,} of "
        f"{len(known.ids):,} lines. For any other line they are unknown, and take the mean."
    )
    notes += [*matrix.notes, *pooled, info(Code.ALTERATIONS, text)]
    return Alterations(kind, genes.names, joined, unlisted, matrix.roles)
