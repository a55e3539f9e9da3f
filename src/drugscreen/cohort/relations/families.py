"""Joining related cell lines into families."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from drugscreen.cohort.relations.labels import LineLabels
from drugscreen.core.grouping import lists_by
from drugscreen.core.headings import PARENT
from drugscreen.core.names import loose


def linked(names: Sequence[str], together: Iterable[Iterable[int]]) -> np.ndarray:
    """Join the rows of each set `together`. All that are joined get the least of their names."""
    labels = np.array(names)
    for rows in together:
        joined = np.isin(labels, labels[list(rows)])
        labels[joined] = min(labels[joined])
    return labels


def rows_by_label(column: LineLabels, lines: Sequence[str]) -> list[list[int]]:
    """Return the rows that share each label, unless it is one line's or every line's.

    A label may be a line's name, as a parent's is, and that line then shares it.
    """
    names_parents = PARENT.fullmatch(loose(column.heading))
    pairs: set[tuple[str, int]] = set()
    for row, (line, labels) in enumerate(zip(lines, column.by_line, strict=True)):
        own_name = [line] if names_parents or not labels else []
        pairs.update((loose(label), row) for label in (*labels, *own_name))
    labelled = {loose(label) for labels in column.by_line for label in labels}
    shared = lists_by(lambda pair: pair[0], sorted(pairs))
    return [
        [row for _, row in members]
        for label, members in shared.items()
        if label in labelled and 1 < len(members) < len(lines)
    ]


def families_of(lines: Sequence[str], together: Iterable[Iterable[int]]) -> np.ndarray:
    """Return each line's family, named after its first member, or "" for a line that is alone."""
    labels = linked(lines, together)
    sizes = Counter(labels.tolist())
    return np.where([sizes[label] > 1 for label in labels], labels, "")
