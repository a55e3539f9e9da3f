"""Recognising cell lines in a further file, under any of their names."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from drugscreen.cohort.lines.axis import LineAxis
from drugscreen.cohort.lines.ids import Ids
from drugscreen.cohort.lines.matching import match_lines
from drugscreen.core.headings import CELL_LINE
from drugscreen.core.names import loose, stated, stem


@dataclass(frozen=True)
class KnownLines:
    """Some cell lines, with every name and id that they are known by."""

    names: list[list[str]]  # for each file, the lines' names in it
    ids: list[Ids]
    marks: list[list[str]]  # for each line, every id and the stem of every name

    @classmethod
    def of(cls, *axes: tuple[LineAxis, list[str]]) -> Self:
        """Collect the names and ids of some lines.

        Each axis comes with its names for those lines.
        """
        ids: list[Ids] = [{} for _ in axes[0][1]]
        marks: list[set[str]] = [set() for _ in ids]
        for axis, lines in axes:
            labels: dict[str, set[str]] = defaultdict(set)
            for heading, names in axis.matrix.columns.items():
                if heading == axis.heading or loose(heading) in CELL_LINE:
                    for line, name in zip(axis.lines, names, strict=True):
                        labels[line].update(map(stem, filter(stated, (name, line))))
            for line_ids, known, line in zip(ids, marks, lines, strict=True):
                line_ids.update(axis.ids[line] | line_ids)
                known.update(labels[line], map(" ".join, axis.ids[line].items()))
        return cls([lines for _, lines in axes], ids, list(map(sorted, marks)))


def cross_match(theirs: KnownLines, ours: KnownLines) -> tuple[np.ndarray, np.ndarray]:
    """Match their lines to ours.

    Return our row for each of their lines, or −1; and every pair of their row and ours that may be
    the same line, which includes doubtful ones.
    """
    partners = _partners(theirs, ours)
    ours_by_mark = defaultdict(set)
    for our_row, marks in enumerate(ours.marks):
        for mark in marks:
            ours_by_mark[mark].add(our_row)
    pairs = set(partners.items())
    for their_row, marks in enumerate(theirs.marks):
        for mark in marks:
            pairs.update((their_row, our_row) for our_row in ours_by_mark[mark])
    partner = np.array([partners.get(row, -1) for row in range(len(theirs.ids))])
    return partner, np.array(sorted(pairs), int).reshape(-1, 2)


def _partners(theirs: KnownLines, ours: KnownLines) -> dict[int, int]:
    """Map their rows to ours, trying each file's names in turn."""
    partners: dict[int, int] = {}
    for their_names, our_names in product(theirs.names, ours.names):
        their_row = {name: row for row, name in enumerate(their_names)}
        our_row = {name: row for row, name in enumerate(our_names)}
        taken = set(partners.values())
        their_ids = dict(zip(their_names, theirs.ids, strict=True))
        our_ids = dict(zip(our_names, ours.ids, strict=True))
        for match in match_lines(their_ids, our_ids):
            if match.matched and our_row[match.response_name] not in taken:
                partners.setdefault(their_row[match.expression_name], our_row[match.response_name])
    return partners
