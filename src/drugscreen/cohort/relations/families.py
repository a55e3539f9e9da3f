"""Joining related cell lines into families."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from drugscreen.cohort.relations.labels import LineLabels
from drugscreen.core.grouping import lists_by
from drugscreen.core.headings import PARENT
from drugscreen.core.names import loose, loose_with_signs


def linked(names: Sequence[str], together: Iterable[Iterable[int]]) -> np.ndarray:
    """Join the rows that share a name, or are in a set `together`. Each gets its least name."""
    distinct, name_of = np.unique(names, return_inverse=True)
    links = [link for rows in together for link in pairwise(name_of[list(rows)])]
    if not links:
        return distinct[name_of]
    from scipy import sparse  # most screens have no link, and are spared this import

    graph = sparse.coo_array((np.ones(len(links)), np.transpose(links)), (len(distinct),) * 2)
    _, component = sparse.csgraph.connected_components(graph, directed=False)
    _, least = np.unique(component, return_index=True)
    return distinct[least[component[name_of]]]


def rows_by_label(column: LineLabels, lines: Sequence[str]) -> list[list[int]]:
    """Return the rows that share each label, unless it is one line's or every line's.

    A label may be a line's name, as a parent's is, and that line then shares it.
    """
    names_parents = PARENT.fullmatch(loose(column.heading))
    rows: dict[str, set[int]] = defaultdict(set)
    for row, labels in enumerate(column.by_line):
        for label in labels:
            rows[label].add(row)
    labels_by_spelling = lists_by(loose_with_signs, list(rows))
    for row, (line, labels) in enumerate(zip(lines, column.by_line, strict=True)):
        if names_parents or not labels:
            for label in labels_by_spelling[loose_with_signs(line)]:
                rows[label].add(row)
    return [sorted(members) for members in rows.values() if 1 < len(members) < len(lines)]


def families_of(lines: Sequence[str], together: Iterable[Iterable[int]]) -> np.ndarray:
    """Return each line's family, named after its first member, or "" for a line that is alone."""
    labels = linked(lines, together)
    sizes = Counter(labels.tolist())
    return np.where([sizes[label] > 1 for label in labels], labels, "")
