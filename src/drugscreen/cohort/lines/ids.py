"""A cell line's ids: those that its labels give, and those that a table of models adds."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from drugscreen.core.headings import CELL_LINE, IDENTITY
from drugscreen.core.matrix import Labels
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

Ids = dict[str, str]  # by kind

# These are known by their shape, under any heading.
_SHAPED = re.compile(
    r"(?P<DepMap>ACH[-._]\d{6})|(?P<Sanger>SIDM\d+)|(?:COSMIC[-._ ]?|DATA\.)(?P<COSMIC>\d+)|"
    rf"(?P<TCGA>{TCGA_PATIENT}[-._]\d\d){TCGA_ALIQUOT}",
    re.I,
)
_STRONGEST_FIRST = ("DepMap", "Sanger", "COSMIC", "CTRP", "model", "CCLE")


def stated_ids(labels: Labels) -> list[Ids]:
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
        self.ids = stated_ids(labels) if labels else []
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
