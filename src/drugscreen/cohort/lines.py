"""Which cell line in one file is which in another."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from drugscreen.cohort.identity import Directory, Ids, disagree, merge, stated_ids
from drugscreen.errors import some
from drugscreen.readers.headings import IDENTITY
from drugscreen.readers.matrix import Matrix, find_labels
from drugscreen.readers.names import loose, split_tissue, stem, unprefixed

_LOOSER: dict[Callable[[str], str], str] = {
    loose: "case and punctuation",
    unprefixed: "prefix",
    stem: "tissue suffix",
}


@dataclass(frozen=True, eq=False)
class Side:
    """A matrix with cell lines in its columns, and the heading of the labels that name them."""

    matrix: Matrix
    heading: str
    aliases: Mapping[str, str] = field(default_factory=dict)
    models: Directory = field(default_factory=lambda: Directory({}))
    affixes: str = ""  # a pattern for what stands around every name

    @cached_property
    def spellings(self) -> list[str]:
        """Each column's name as the file has it."""
        labels = self.matrix.columns
        return [
            name or next((others[i] for others in labels.values() if others[i]), "")
            for i, name in enumerate(labels[self.heading])
        ]

    def names(self) -> list[str]:
        """The spellings. Where an id shows that two lines share one, it joins the name."""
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
        given = stated_ids({self.heading: self.spellings} | self.matrix.columns)
        for own, more in zip(given, stated_ids({"": names}), strict=True):
            own.update(more | own)
        lines, ids = merge(names, self.models.complete(names, given))
        renamed = {line: self.aliases.get(line, line) for line in ids}
        return [renamed[line] for line in lines], {renamed[line]: ids[line] for line in ids}

    @property
    def lines(self) -> list[str]:
        """Each column's cell line. Columns of one line have one name."""
        return self._identified[0]

    @property
    def ids(self) -> dict[str, Ids]:
        return self._identified[1]


@dataclass(frozen=True)
class Match:
    """A row of cell_lines.tsv; one name is empty if there is no match."""

    expression_name: str
    response_name: str
    match: str

    @property
    def matched(self) -> bool:
        return bool(self.expression_name and self.response_name)


def match_names(expression: Iterable[str], response: Iterable[str]) -> list[Match]:
    return match_lines(*({name: {} for name in names} for names in (expression, response)))


def match_lines(expression: Mapping[str, Ids], response: Mapping[str, Ids]) -> list[Match]:
    """By id; then by exact name; then by looser spellings that are unique on both sides.

    Lines whose ids disagree never match.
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
        lefts, rights = _grouped(left, spell), _grouped(right, spell)
        for spelling in lefts.keys() & rights.keys():
            (a, *more_a), (b, *more_b) = lefts[spelling], rights[spelling]
            tissues = {split_tissue(name)[1] for name in (a, b)} - {""}
            if not (more_a or more_b or len(tissues) > 1):
                join(a, b, how)

    def why(own: Ids, alike: Sequence[str], ids: Mapping[str, Ids], absent: str) -> str:
        if alike and all(disagree(own, ids[other]) for other in alike):
            return f"another id than {some(alike)}"
        return f"ambiguous: resembles {some(alike)}" if alike else absent

    lefts, rights = _grouped(left, stem), _grouped(right, stem)
    return [
        *(Match(a, *pairs[a]) for a in left if a in pairs),
        *(
            Match("", b, why(response[b], lefts[stem(b)], expression, "no expression"))
            for b in right
            if b not in taken
        ),
        *(
            Match(a, "", why(expression[a], rights[stem(a)], response, "not screened"))
            for a in left
            if a not in pairs
        ),
    ]


def _grouped(names: Sequence[str], key: Callable[[str], str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[key(name)].append(name)
    return groups
