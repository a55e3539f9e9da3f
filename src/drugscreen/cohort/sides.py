"""Which axis and which labels of two files hold their cell lines."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product, takewhile

from drugscreen.cohort.identity import Directory
from drugscreen.cohort.lines import Side, match_lines
from drugscreen.errors import InputError
from drugscreen.readers.headings import CELL_LINE, DRUG, GENE, TISSUE
from drugscreen.readers.matrix import Matrix
from drugscreen.readers.names import loose, stem

_SHORT_NUMBER = re.compile(r"0*\d{1,5}")  # longer ones, as COSMIC's are, do not agree by chance
_FOLDER = r".*[/\\:]"  # of a path, or CellMiner's `BR:`


@dataclass(frozen=True)
class _Pairing:
    left: Side
    right: Side
    matched: int
    alike: int  # of those, how many have one name on both sides
    by_numbers: bool  # on sides that nothing shows to hold lines

    def merit(self) -> tuple[int, ...]:
        usual = [_preference(side.heading) for side in (self.right, self.left)]
        return self.matched * (not self.by_numbers), self.alike, *usual


def _preference(heading: str) -> int:
    return -CELL_LINE.index(loose(heading)) if loose(heading) in CELL_LINE else -len(CELL_LINE)


def choose_sides(
    expression: Matrix, response: Matrix, aliases: Mapping[str, str], heading: str | None
) -> tuple[Side, Side]:
    """The axes and labels that share the most cell lines. `heading` fixes the screen's."""
    models = Directory(getattr(aliases, "models", {}))
    lefts, rights = (list(sides_of(m, aliases, models)) for m in (expression, response))
    if heading and not (rights := [s for s in rights if loose(s.heading) == loose(heading)]):
        raise InputError(f"{response.source} has no column {heading!r}. Check `cell_line_column`.")
    return best_pair(lefts, rights)


def sides_of(matrix: Matrix, aliases: Mapping[str, str], models: Directory) -> Iterator[Side]:
    for turned in matrix.orientations():
        for key in [key for key in turned.columns if loose(key) not in TISSUE] or turned.columns:
            yield Side(turned, key, aliases, models)


def best_pair(lefts: list[Side], rights: list[Side]) -> tuple[Side, Side]:
    pairings = plain = [_pair(*sides) for sides in product(lefts, rights)]
    best = max(pairings, key=_Pairing.merit)
    if 2 * best.merit()[0] < min(len(best.left.ids), len(best.right.ids)):
        bare = ([*sides, *(b for side in sides for b in _bared(side))] for sides in (lefts, rights))
        pairings = plain + [_pair(a, b) for a, b in product(*bare) if a.affixes or b.affixes]
        # Of equal pairings, the one that strips least.
        best = max(
            pairings,
            key=lambda p: (p.merit()[0], -len(p.left.affixes + p.right.affixes), p.merit()),
        )

    left, right = best.left, best.right
    if not best.merit()[0] and (weak := max(plain, key=lambda p: p.matched)).matched:
        raise InputError(
            f"No cell lines match between {left.matrix.source} and {right.matrix.source}, but for "
            f"bare numbers in {weak.left.heading!r} and {weak.right.heading!r}, which may be ids "
            "of genes, drugs or rows. If they are the cell lines, set `genes_in` and head the "
            "screen's column `cell_line`; or give an `aliases` table."
        )
    for rival in pairings:
        turned = rival.left.matrix.columns is not left.matrix.columns
        if turned and 2 * rival.merit()[0] > best.matched > 0:
            raise InputError(
                f"{left.matrix.source}: both its rows and its columns match the screen's cell "
                "lines. Set `genes_in` to rows or columns."
            )
    return left, right


def _pair(left: Side, right: Side) -> _Pairing:
    if not _keys(left) & _keys(right):  # spares matching thousands of genes
        return _Pairing(left, right, 0, 0, False)
    found = [m for m in match_lines(left.ids, right.ids) if m.matched]
    numbers = sum(bool(_SHORT_NUMBER.fullmatch(stem(m.response_name))) for m in found)
    sure = all(_holds_lines(side) and not side.affixes for side in (left, right))
    alike = sum(stem(m.expression_name) == stem(m.response_name) for m in found)
    return _Pairing(left, right, len(found), alike, 2 * numbers > len(found) and not sure)


def _keys(side: Side) -> set[object]:
    return {*map(stem, side.ids), *(key for ids in side.ids.values() for key in ids.items())}


def _holds_lines(side: Side) -> bool:
    """Whether the file itself says so."""
    others, heading = {*GENE, *DRUG}, loose(side.heading)
    across = others.intersection(map(loose, side.matrix.rows))
    return side.matrix.oriented or heading in CELL_LINE or bool(across and heading not in others)


def _bared(side: Side) -> Iterator[Side]:
    """The side without what all its names begin or end with, cut at each punctuation mark."""
    names = side.spellings
    if len(set(names)) < 3:
        return
    folder = _FOLDER * all(re.match(_FOLDER, name) for name in names)
    names = [re.sub(f"^{folder}", "", name) for name in names]
    start = _shared_start(names)
    end = _shared_start([name[::-1] for name in names])[::-1]
    starts = ["", *(start[: mark.end()] for mark in re.finditer(r"[\W_]+", start))]
    ends = ["", *(end[mark.start() :] for mark in re.finditer(r"[\W_]+", end))]
    for before, after in product(starts, ends):
        if folder or before or after:
            yield replace(side, affixes=f"^{folder}{re.escape(before)}|{re.escape(after)}$")


def _shared_start(names: list[str]) -> str:
    pairs = takewhile(lambda pair: pair[0] == pair[1], zip(min(names), max(names), strict=False))
    return "".join(letter for letter, _ in pairs)
