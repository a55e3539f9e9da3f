"""Which name in the expression data is which in the screen."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from drugscreen.errors import InputError, some
from drugscreen.readers.headings import IDENTITY, TISSUE
from drugscreen.readers.matrix import Matrix, find_labels
from drugscreen.readers.names import loose, split_tissue, stem, unprefixed

_LOOSER = {loose: "case and punctuation", unprefixed: "prefix", stem: "tissue suffix"}


@dataclass(frozen=True)
class Side:
    """A matrix with cell lines in its columns, and the heading of the labels that name them."""

    matrix: Matrix
    heading: str

    def names(self) -> list[str]:
        """One for each column. Where an id shows that two lines share a name, it joins the name."""
        labels = self.matrix.columns
        names = [
            name or next((others[i] for others in labels.values() if others[i]), "")
            for i, name in enumerate(labels[self.heading])
        ]
        if loose(self.heading) in IDENTITY or not (ids := find_labels(labels, IDENTITY)):
            return names
        owners = Counter(name for name, id_ in set(zip(names, ids, strict=True)) if id_)
        return [f"{n} [{i}]" if owners[n] > 1 else n for n, i in zip(names, ids, strict=True)]


@dataclass(frozen=True)
class Match:
    """A row of cell_lines.tsv; one name is empty if there is no match."""

    expression_name: str
    response_name: str
    match: str

    @property
    def matched(self) -> bool:
        return bool(self.expression_name and self.response_name)


def choose_sides(
    expression: Matrix, response: Matrix, aliases: Mapping[str, str], heading: str | None
) -> tuple[Side, Side]:
    """The axes and labels that share the most cell lines. `heading` fixes the screen's."""

    def candidates(matrix: Matrix) -> list[tuple[Side, set[str]]]:
        return [
            (Side(turned, key), {aliases.get(name, name) for name in names if name})
            for turned in matrix.orientations()
            for key, names in turned.columns.items()
            if loose(key) not in TISSUE
        ]

    lefts, rights = candidates(expression), candidates(response)
    if heading and not (rights := [r for r in rights if loose(r[0].heading) == loose(heading)]):
        raise InputError(f"{response.source} has no column {heading!r}. Check `cell_line_column`.")
    scored = [
        (sum(m.matched for m in match_names(left_names, right_names)), left, right)
        for left, left_names in lefts
        for right, right_names in rights
    ]
    most, left, right = max(scored, key=lambda entry: entry[0])
    for count, rival, _ in scored:
        if most and 2 * count > most and rival.matrix.columns is not left.matrix.columns:
            raise InputError(
                f"{expression.source}: both its rows and its columns match the screen's cell "
                "lines. Set `genes_in` to rows or columns."
            )
    return left, right


def match_names(expression: Iterable[str], response: Iterable[str]) -> list[Match]:
    """Exact names first; then looser spellings, only where they are unique on both sides."""
    left, right = sorted(set(expression)), sorted(set(response))
    pairs = {name: (name, "exact") for name in set(left) & set(right)}
    taken = set(pairs)
    for key, how in _LOOSER.items():
        lefts, rights = _grouped(left, key), _grouped(right, key)
        for spelling in lefts.keys() & rights.keys():
            (a, *more_a), (b, *more_b) = lefts[spelling], rights[spelling]
            tissues = {split_tissue(name)[1] for name in (a, b)} - {""}
            if not (more_a or more_b or a in pairs or b in taken or len(tissues) > 1):
                pairs[a] = b, how
                taken.add(b)

    def why(name: str, others: Mapping[str, Sequence[str]], absent: str) -> str:
        alike = others.get(stem(name))
        return f"ambiguous: resembles {some(alike)}" if alike else absent

    lefts, rights = _grouped(left, stem), _grouped(right, stem)
    return [
        *(Match(a, *pairs[a]) for a in left if a in pairs),
        *(Match("", b, why(b, lefts, "no expression")) for b in right if b not in taken),
        *(Match(a, "", why(a, rights, "not screened")) for a in left if a not in pairs),
    ]


def tissues_of(side: Side, names: list[str], given: Mapping[str, str]) -> dict[str, str]:
    """From the user's table, by any of a line's labels; or a CCLE name; or a tissue column."""
    labels = side.matrix.columns
    stated = find_labels(labels, TISSUE) or [""] * len(names)
    found: dict[str, str] = {}
    for i, name in enumerate(names):
        own = [column[i] for column in labels.values()]
        clues = [*(given.get(n, "") for n in own), *(split_tissue(n)[1] for n in own), stated[i]]
        found[name] = found.get(name) or next(filter(None, clues), "")
    return found


def _grouped(names: Sequence[str], key: Callable[[str], str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[key(name)].append(name)
    return groups
