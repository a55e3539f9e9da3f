"""Joining mutations and copy number to some cell lines."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from drugscreen.cohort.axis_choice import axes_of, best_pair
from drugscreen.cohort.features import ALTERATIONS, FeatureKind
from drugscreen.cohort.genes import average_repeats, tidy_genes
from drugscreen.cohort.known_lines import KnownLines, cross_match
from drugscreen.cohort.line_axis import LineAxis
from drugscreen.errors import InputError, some
from drugscreen.moved import formerly
from drugscreen.readers.alterations import read_mutations
from drugscreen.readers.expression import read_expression
from drugscreen.readers.notes import Code, Note, info
from drugscreen.settings import Options


@formerly(sides="axes", who="known")
def read_alterations(
    paths: Mapping[str, Path],
    axes: Sequence[LineAxis],
    known: KnownLines,
    options: Options,
    notes: list[Note],
) -> tuple[list[str], np.ndarray]:
    """Names, and values as lines × features. `axes` are of the files that name these lines."""
    names, parts = [], [np.empty((len(known.ids), 0), np.float32)]
    for kind in ALTERATIONS:
        if not (path := paths.get(kind.setting)):
            continue
        read = read_mutations if kind is FeatureKind.MUTATION else read_expression
        matrix = read(path, Options(options.encoding))
        candidates = list(axes_of(matrix, axes[0].aliases, axes[0].models))
        axis, _ = best_pair(candidates, list(axes))
        genes = tidy_genes(axis.matrix, log=False)
        lines, values, _ = average_repeats(axis.lines, genes.values.T, "profiles")
        partner, _ = cross_match(KnownLines.of((axis, lines)), known)
        matched = partner >= 0
        if not matched.any():
            raise InputError(
                f"{path} has {some(lines, 3)}, and none of {some(known.names[0], 3)}. "
                "If they are the same lines, give an `aliases` table."
            )
        joined = np.full((len(known.ids), len(genes.names)), np.nan, np.float32)
        joined[partner[matched]] = values[matched]
        names += [name + kind.suffix for name in genes.names]
        parts.append(joined)
        text = (
            f"`{kind.setting}` has {len(genes.names):,} genes for {matched.sum():,} of "
            f"{len(known.ids):,} lines. For any other line they are unknown, and take the mean."
        )
        notes += [*matrix.notes, info(Code.ALTERATIONS, text)]
    return names, np.hstack(parts)
