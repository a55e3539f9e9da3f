"""Recognising cell lines in a further file, under any of their names."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from drugscreen.cohort.identity import Ids
from drugscreen.cohort.lines import Side, match_lines
from drugscreen.readers.headings import CELL_LINE
from drugscreen.readers.names import loose, stated, stem


@dataclass(frozen=True)
class Who:
    """Some lines' names in each file, their ids, and `marks`: every id and label's stem."""

    names: list[list[str]]
    ids: list[Ids]
    marks: list[list[str]]

    @classmethod
    def of(cls, *sides: tuple[Side, list[str]]) -> Self:
        """From files, each with the same lines' names in it."""
        ids: list[Ids] = [{} for _ in sides[0][1]]
        marks: list[set[str]] = [set() for _ in ids]
        for side, lines in sides:
            labels: dict[str, set[str]] = defaultdict(set)
            for heading, names in side.matrix.columns.items():
                if heading == side.heading or loose(heading) in CELL_LINE:
                    for line, name in zip(side.lines, names, strict=True):
                        labels[line].update(map(stem, filter(stated, (name, line))))
            for own, known, line in zip(ids, marks, lines, strict=True):
                own.update(side.ids[line] | own)
                known.update(labels[line], map(" ".join, side.ids[line].items()))
        return cls([lines for _, lines in sides], ids, list(map(sorted, marks)))


def relate(theirs: Who, ours: Who) -> tuple[np.ndarray, np.ndarray]:
    """For each of their lines, ours or −1; and every pair that shares any mark at all."""
    partner: dict[int, int] = {}
    for a, b in product(theirs.names, ours.names):
        rows, taken = [{name: i for i, name in enumerate(n)} for n in (a, b)], set(partner.values())
        ids = dict(zip(a, theirs.ids, strict=True)), dict(zip(b, ours.ids, strict=True))
        for match in match_lines(*ids):
            if match.matched and (k := rows[1][match.response_name]) not in taken:
                partner.setdefault(rows[0][match.expression_name], k)
    owners = defaultdict(set)
    for k, marks in enumerate(ours.marks):
        for mark in marks:
            owners[mark].add(k)
    alike = {(i, k) for i, marks in enumerate(theirs.marks) for mark in marks for k in owners[mark]}
    pairs = np.array(sorted(alike | set(partner.items())), int).reshape(-1, 2)
    return np.array([partner.get(i, -1) for i in range(len(theirs.ids))]), pairs
