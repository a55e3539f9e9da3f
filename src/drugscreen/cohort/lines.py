"""Which cell line in one file is which in another, by its names and ids."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from drugscreen.core.headings import CELL_LINE, IDENTITY
from drugscreen.core.matrix import Labels, Matrix, find_labels
from drugscreen.core.names import (
    TCGA_ALIQUOT,
    TCGA_PATIENT,
    loose,
    signs,
    split_tissue,
    stated,
    stem,
    unprefixed,
)
from drugscreen.core.notes import some
from drugscreen.core.statistics import lists_by

Ids = dict[str, str]  # by kind

# These are known by their shape, under any heading.
_SHAPED = re.compile(
    r"(?P<DepMap>ACH[-._]\d{6})|(?P<Sanger>SIDM\d+)|(?:COSMIC[-._ ]?|DATA\.)(?P<COSMIC>\d+)|"
    rf"(?P<TCGA>{TCGA_PATIENT}[-._]\d\d){TCGA_ALIQUOT}",
    re.I,
)
_STRONGEST_FIRST = ("DepMap", "Sanger", "COSMIC", "CTRP", "model", "CCLE")

_LOOSER: dict[Callable[[str], str], str] = {
    loose: "case and punctuation",
    unprefixed: "prefix",
    stem: "tissue suffix",
}


def _stated_ids(labels: Labels) -> list[Ids]:
    """Return the ids that each sample's labels state.

    The first label is always looked at, and the others only under a cell line's heading.
    """
    found: list[Ids] = [{} for _ in next(iter(labels.values()))]
    for k, (heading, names) in enumerate(labels.items()):
        if k and loose(heading) not in CELL_LINE:
            continue
        for ids, name in zip(found, names, strict=True):
            if shaped := _SHAPED.fullmatch(name):
                kind = str(shaped.lastgroup)
                ids.setdefault(kind, re.sub("[._]", "-", shaped[kind].upper()))
            elif loose(heading) in IDENTITY and stated(name):
                ids.setdefault(IDENTITY[loose(heading)], name.upper())
    return found


def disagree(a: Ids, b: Ids) -> bool:
    """Return whether two lines have different ids of one kind."""
    return any(a[kind] != b[kind] for kind in a.keys() & b.keys())


class LineTable:
    """A table with a row for each cell line, in which a line is found by any of its labels."""

    def __init__(self, table: Labels) -> None:
        self.table = table
        labels = {key: names for key, names in table.items() if loose(key) in CELL_LINE}
        self.ids = _stated_ids(labels) if labels else []
        self._rows: dict[tuple[str, str], set[int]] = defaultdict(set)
        for row, ids in enumerate(self.ids):
            for key in ids.items():
                self._rows[key].add(row)
        for heading, names in labels.items():
            # A stripped name is a spelling of many names, so it counts only after the true ones.
            exact = "stripped" if "stripped" in loose(heading) else "exact"
            for row, name in enumerate(names):
                if stated(name):
                    self._rows[exact, name].add(row)
                    self._rows["loose", loose(name) + signs(name)].add(row)
                    self._rows["stem", stem(name) + signs(name)].add(row)

    def find(self, names: Sequence[str], ids: Sequence[Ids]) -> list[set[int]]:
        """Return each sample's rows. A looser spelling counts only if no other sample shares it."""
        if not self.ids:
            return [set() for _ in names]
        stems, found = Counter(stem(name) + signs(name) for name in set(names)), []
        for name, sample_ids in zip(names, ids, strict=True):
            keys = [(kind, sample_ids[kind]) for kind in _STRONGEST_FIRST if kind in sample_ids]
            keys += [("exact", name), ("CCLE", name.upper()), ("stripped", name)]
            if stems[stem(name) + (signed := signs(name))] == 1:
                keys += [("loose", loose(name) + signed), ("loose", unprefixed(name) + signed)]
                if not split_tissue(name)[1]:
                    keys.append(("stem", stem(name) + signed))
            key = next((key for key in keys if key in self._rows), None)
            rows = self._rows[key] if key else set()
            if key and key[0] not in sample_ids:  # found by name, which an id outranks
                rows = {row for row in rows if not disagree(sample_ids, self.ids[row])}
                if key[0] in ("loose", "stem") and len({self._labels_of(row) for row in rows}) > 1:
                    rows = set()
            found.append(rows)
        return found

    def _labels_of(self, row: int) -> tuple[str, ...]:
        return tuple(names[row] for key, names in self.table.items() if loose(key) in CELL_LINE)

    def complete(self, names: Sequence[str], ids: Sequence[Ids]) -> list[Ids]:
        """Return each sample's ids, with its row's strongest id added if it has just one row."""
        completed = []
        for sample_ids, rows in zip(ids, self.find(names, ids), strict=True):
            more = {}
            if len({self._labels_of(row) for row in rows}) == 1:
                known = self.ids[min(rows)]
                # The strongest id stands for the row; CCLE names change between releases.
                kind = next((kind for kind in _STRONGEST_FIRST if kind in known), None)
                more = {kind: known[kind]} if kind else {}
            completed.append(more | sample_ids)
        return completed


def merge(names: Sequence[str], ids: Sequence[Ids]) -> tuple[list[str], dict[str, Ids]]:
    """Group samples into cell lines. Return each sample's line, and each line's ids.

    Samples that share an id or a name are one line, unless ids disagree. Lines that are then
    left with one name become `name [id]`.
    """
    groups: list[tuple[Ids, set[str]]] = []
    known: dict[tuple[str, str], set[int]] = defaultdict(set)
    member = {}
    samples = [
        (name, tuple(sorted(sample_ids.items())))
        for name, sample_ids in zip(names, ids, strict=True)
    ]
    for name, pairs in sorted(set(samples), key=lambda sample: (-len(sample[1]), sample)):
        sample_ids = dict(pairs)
        for keys in (pairs, [("name", name)]):
            fitting = {
                g for key in keys for g in known[key] if not disagree(sample_ids, groups[g][0])
            }
            if fitting:
                break
        if len(fitting) != 1:
            fitting = {len(groups)}
            groups.append(({}, set()))
        member[name, pairs] = g = fitting.pop()
        groups[g][0].update(sample_ids)
        groups[g][1].add(name)
        for key in (*pairs, ("name", name)):
            known[key].add(g)

    owners = Counter(min(spellings) for _, spellings in groups)
    lines = [min(spellings) for _, spellings in groups]
    for g, (group_ids, _) in enumerate(groups):
        if owners[lines[g]] > 1 and group_ids:
            rivals = [groups[other][0] for other in known["name", lines[g]] - {g}]
            telling = [k for k in dict.fromkeys([*IDENTITY.values(), *group_ids]) if k in group_ids]
            unique = [k for k in telling if all(rival.get(k) != group_ids[k] for rival in rivals)]
            kind = (unique or telling)[0]
            lines[g] += f" [{group_ids[kind]}]"
    of_sample = [lines[member[sample]] for sample in samples]
    return of_sample, {line: line_ids for line, (line_ids, _) in zip(lines, groups, strict=True)}


@dataclass(frozen=True, eq=False)
class LineAxis:
    """A matrix with cell lines in its columns, and the heading of the labels that name them."""

    matrix: Matrix
    heading: str
    aliases: Mapping[str, str] = field(default_factory=dict)
    models: LineTable = field(default_factory=lambda: LineTable({}))
    affixes: str = ""  # a pattern for the prefix and suffix that all names share

    @cached_property
    def spellings(self) -> list[str]:
        """Each column's name as the file spells it."""
        labels = self.matrix.columns
        return [
            name or next((others[i] for others in labels.values() if others[i]), "")
            for i, name in enumerate(labels[self.heading])
        ]

    def names(self) -> list[str]:
        """Return each column's spelling, with its id added where two lines share a spelling."""
        names = self.spellings
        ids = find_labels(self.matrix.columns, list(IDENTITY))
        if loose(self.heading) in IDENTITY or not ids:
            return names
        owners = Counter(name for name, id_ in set(zip(names, ids, strict=True)) if id_)
        return [f"{n} [{i}]" if owners[n] > 1 else n for n, i in zip(names, ids, strict=True)]

    @cached_property
    def _identified(self) -> tuple[list[str], dict[str, Ids]]:
        names = [re.sub(self.affixes, "", n) for n in self.spellings]
        names = [self.aliases.get(spelt, n) for spelt, n in zip(self.spellings, names, strict=True)]
        names = [self.aliases.get(name, name) for name in names]
        given = _stated_ids({self.heading: self.spellings} | self.matrix.columns)
        from_aliases = _stated_ids({"": names})
        given = [more | from_labels for from_labels, more in zip(given, from_aliases, strict=True)]
        lines, ids = merge(names, self.models.complete(names, given))
        renamed = {line: self.aliases.get(line, line) for line in ids}
        return [renamed[line] for line in lines], {renamed[line]: ids[line] for line in ids}

    @property
    def lines(self) -> list[str]:
        """Each column's cell line. The columns of one line have one name."""
        return self._identified[0]

    @property
    def ids(self) -> dict[str, Ids]:
        """Each cell line's ids, by its name."""
        return self._identified[1]


@dataclass(frozen=True)
class Match:
    """A row of cell_lines.tsv. If there is no match, one of the names is empty."""

    expression_name: str
    response_name: str
    match: str  # how, or why not, in words

    @property
    def matched(self) -> bool:
        """Whether both files have the line."""
        return bool(self.expression_name and self.response_name)


class OtherId(Match):
    """A line that has no match, because the line of the same name has another id."""


class Ambiguous(Match):
    """A line that has no match, because several lines have a similar name."""


def match_lines(expression: Mapping[str, Ids], response: Mapping[str, Ids]) -> list[Match]:
    """Match two files' lines: by id, then by exact name, then by looser spellings.

    A looser spelling must be unique in both files. Lines whose ids disagree never match. Every line
    without a match is listed too, with the reason.
    """
    left, right = sorted(expression), sorted(response)
    pairs: dict[str, tuple[str, str]] = {}
    taken: set[str] = set()

    def join(a: str, b: str, how: str) -> None:
        if not (a in pairs or b in taken or disagree(expression[a], response[b])):
            pairs[a] = b, "exact" if a == b else how
            taken.add(b)

    by_id = defaultdict(list)
    for b in right:
        for key in response[b].items():
            by_id[key].append(b)
    for a in left:
        for b in (b for key in sorted(expression[a].items()) for b in by_id[key]):
            join(a, b, "id")
    for name in left:
        if name in response:
            join(name, name, "exact")
    for spell, how in _LOOSER.items():
        lefts, rights = _by_spelling(spell, left), _by_spelling(spell, right)
        for spelling in lefts.keys() & rights.keys():
            (a, *more_a), (b, *more_b) = lefts[spelling], rights[spelling]
            tissues = {split_tissue(name)[1] for name in (a, b)} - {""}
            if not (more_a or more_b or len(tissues) > 1):
                join(a, b, how)

    matches = [Match(a, *pairs[a]) for a in left if a in pairs]
    lefts, rights = _by_spelling(stem, left), _by_spelling(stem, right)
    for b in right:
        if b not in taken:
            kind, why = _why_unmatched(response[b], lefts[stem(b), signs(b)], expression)
            matches.append(kind("", b, why or "no expression"))
    for a in left:
        if a not in pairs:
            kind, why = _why_unmatched(expression[a], rights[stem(a), signs(a)], response)
            matches.append(kind(a, "", why or "not screened"))
    return matches


def _by_spelling(
    spell: Callable[[str], str], names: Sequence[str]
) -> defaultdict[tuple[str, str], list[str]]:
    """List the names by a looser spelling and by their signs, which no spelling does away with."""
    return lists_by(lambda name: (spell(name), signs(name)), names)


def _why_unmatched(
    line_ids: Ids, similar: Sequence[str], ids: Mapping[str, Ids]
) -> tuple[type[Match], str]:
    """Return the kind of failure and its reason. `similar` and `ids` are of the other file."""
    if not similar:
        return Match, ""
    if all(disagree(line_ids, ids[other]) for other in similar):
        return OtherId, f"another id than {some(similar)}"
    return Ambiguous, f"ambiguous: resembles {some(similar)}"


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
