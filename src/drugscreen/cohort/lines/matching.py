"""Which cell line in one file is which in another."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from drugscreen.cohort.lines.ids import Ids, disagree
from drugscreen.core.errors import some
from drugscreen.core.grouping import lists_by
from drugscreen.core.names import loose, signs, split_tissue, stem, unprefixed

_LOOSER: dict[Callable[[str], str], str] = {
    loose: "case and punctuation",
    unprefixed: "prefix",
    stem: "tissue suffix",
}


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
