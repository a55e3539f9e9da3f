"""Joining mutations and copy number to some cell lines."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from drugscreen.cohort.features import KINDS
from drugscreen.cohort.genes import average_repeats, tidy_genes
from drugscreen.cohort.lines import Side
from drugscreen.cohort.sides import best_pair, sides_of
from drugscreen.cohort.who import Who, relate
from drugscreen.errors import InputError, some
from drugscreen.readers.alterations import read_mutations
from drugscreen.readers.expression import read_expression
from drugscreen.readers.options import Options


def read_alterations(
    paths: Mapping[str, Path], sides: Sequence[Side], who: Who, options: Options, notes: list[str]
) -> tuple[list[str], np.ndarray]:
    """Names, and values as lines × features. `sides` are the files that name these lines."""
    names, parts = [], [np.empty((len(who.ids), 0), np.float32)]
    for key in filter(paths.__contains__, KINDS):
        read = read_mutations if key == "mutations" else read_expression
        matrix = read(paths[key], Options(options.encoding))
        own = list(sides_of(matrix, sides[0].aliases, sides[0].models))
        side = best_pair(own, list(sides))[0]
        genes = tidy_genes(side.matrix, False)
        lines, values, _ = average_repeats(side.lines, genes.values.T, "profiles")
        partner = relate(Who.of((side, lines)), who)[0]
        if (partner < 0).all():
            raise InputError(
                f"{paths[key]} has {some(lines, 3)}, and none of {some(who.names[0], 3)}. "
                "If they are the same lines, give an `aliases` table."
            )
        joined = np.full((len(who.ids), len(genes.names)), np.nan, np.float32)
        joined[partner[partner >= 0]] = values[partner >= 0]
        names += [name + KINDS[key] for name in genes.names]
        parts.append(joined)
        notes += matrix.notes
        notes.append(
            f"`{key}` has {len(genes.names):,} genes for {(partner >= 0).sum():,} of "
            f"{len(who.ids):,} lines. For any other line they are unknown, and take the mean."
        )
    return names, np.hstack(parts)
