"""Reading a second screen, and relating its lines and genes to the cohort's."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from drugscreen.cohort.genes import looks_like_counts
from drugscreen.cohort.lines import Side, match_lines
from drugscreen.cohort.reference import Reference
from drugscreen.cohort.screen import Lookups, Screen, join
from drugscreen.errors import InputError
from drugscreen.readers.expression import read_expression
from drugscreen.readers.headings import CELL_LINE
from drugscreen.readers.matrix import Matrix
from drugscreen.readers.names import loose, stated, stem
from drugscreen.readers.options import Options
from drugscreen.readers.response import read_response

_FEWEST = 20  # lines for a reference drug, and genes for a reference


@contextmanager
def reading(key: str) -> Iterator[None]:
    """The settings that an error suggests are the main screen's, so say which file this is."""
    try:
        yield
    except InputError as error:
        raise InputError(
            f"In `{key}`: {error} (Settings for columns and sheets apply only to the main files, "
            "so change this file instead.)"
        ) from None


def read_reference(
    paths: dict[str, Path],
    main: Screen,
    expression: Matrix,
    lookups: Lookups,
    options: Options,
    log_expression: bool,
) -> tuple[Reference, list[str]]:
    plain, same_platform = Options(options.encoding), "reference_expression" not in paths
    with reading("reference"):
        if not same_platform:
            expression = read_expression(paths["reference_expression"], plain)
            log_expression = looks_like_counts(expression.values)
        response = read_response(paths["reference"], plain)
        other = join(expression, response, lookups, plain, log_expression, _FEWEST)

    column = {gene: j for j, gene in enumerate(other.genes.names)}
    genes = [j for j, gene in enumerate(main.genes.names) if gene in column]
    counts = (~np.isnan(other.responses)).sum(axis=1)
    drugs = sorted(np.flatnonzero(counts >= _FEWEST), key=other.drugs.__getitem__)
    if len(genes) < min(_FEWEST, len(main.genes.names)) or not drugs:
        raise InputError(
            f"{paths['reference']} has {len(drugs)} drugs with {_FEWEST} profiled lines, and "
            f"{len(genes)} of the screen's genes. Give `reference_expression` for its lines, with "
            "the genes named as in `expression`."
        )
    partner, alike = relate(Who.of(other), Who.of(main))
    reference = Reference(
        np.array(other.drugs)[drugs],
        other.responses[drugs].T.copy(),
        np.array(genes),
        other.expression[:, [column[main.genes.names[j]] for j in genes]],
        same_platform,
        partner,
        alike,
    )
    notes = [
        f"The reference has {len(drugs):,} drugs and {len(other.lines):,} profiled lines, of which "
        f"{(partner >= 0).sum():,} are in this screen; {len(genes):,} genes are shared."
    ]
    notes += [
        f"{n} (In the reference.)"
        for n in other.notes
        if n.startswith("Warning") and n not in main.notes
    ]
    return reference, notes


class Who:
    """All that is known of some lines: their names in each file, their ids, and every label."""

    def __init__(self, *sides: tuple[Side, list[str]]) -> None:
        self.names = [lines for _, lines in sides]
        self.ids: list[dict[str, str]] = [{} for _ in self.names[0]]
        self.marks: list[set[object]] = [set() for _ in self.ids]
        for side, lines in sides:
            labels: dict[str, set[str]] = defaultdict(set)
            for heading, names in side.matrix.columns.items():
                if heading == side.heading or loose(heading) in CELL_LINE:
                    for line, name in zip(side.lines, names, strict=True):
                        labels[line].update(map(stem, filter(stated, (name, line))))
            for own, marks, line in zip(self.ids, self.marks, lines, strict=True):
                own.update(side.ids[line] | own)
                marks.update(labels[line], side.ids[line].items())

    @classmethod
    def of(cls, screen: Screen) -> "Who":
        return cls((screen.sides[0], screen.profiled_as), (screen.sides[1], screen.lines))


def relate(theirs: Who, ours: Who) -> tuple[np.ndarray, np.ndarray]:
    """For each of their lines, ours or −1; and every pair that shares any name or id at all."""
    partner = np.full(len(theirs.ids), -1)
    for a, b in ((a, b) for a in theirs.names for b in ours.names):
        rows = [{name: i for i, name in enumerate(names)} for names in (a, b)]
        ids = dict(zip(a, theirs.ids, strict=True)), dict(zip(b, ours.ids, strict=True))
        for match in filter(lambda match: match.matched, match_lines(*ids)):
            i, k = rows[0][match.expression_name], rows[1][match.response_name]
            if partner[i] < 0 and k not in partner:
                partner[i] = k
    owners = defaultdict(set)
    for k, marks in enumerate(ours.marks):
        for mark in marks:
            owners[mark].add(k)
    alike = {(i, k) for i, marks in enumerate(theirs.marks) for mark in marks for k in owners[mark]}
    alike |= {(i, int(k)) for i, k in enumerate(partner) if k >= 0}
    return partner, np.array(sorted(alike), int).reshape(-1, 2)
