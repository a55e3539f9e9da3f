"""Which axis and labels of two files hold their cell lines, and how those lines matched."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product, takewhile

import numpy as np
import pandas as pd

from drugscreen.cohort.lines import Ambiguous, LineAxis, LineTable, Match, OtherId, match_lines
from drugscreen.core.headings import CELL_LINE, DRUG, GENE, OCCASION, PARENT, TISSUE, is_relation
from drugscreen.core.matrix import Matrix
from drugscreen.core.names import loose, stem
from drugscreen.core.notes import Code, Dropped, InputError, Note, SettingError, info, some, warning
from drugscreen.readers.tables.columns import is_covariate, is_named, may_give_relations
from drugscreen.settings import Options

_SHORT_NUMBER = re.compile(r"0*\d{1,5}")  # longer ones, as COSMIC's are, do not agree by chance
_FOLDER = r".*[/\\:]"  # of a path, or CellMiner's `BR:`
_MANY_GENES, _FEWEST_IN_A_FAMILY = 5000, 3


@dataclass(frozen=True)
class _Pairing:
    left: LineAxis
    right: LineAxis
    matched: int
    alike: int  # of those, how many have one name in both files
    by_numbers: bool  # on axes that nothing shows to hold lines

    @property
    def trusted(self) -> int:
        """The number of matches that cannot be due to chance."""
        return 0 if self.by_numbers else self.matched

    def merit(self) -> tuple[int, ...]:
        headings = _preference(self.right.heading), _preference(self.left.heading)
        return self.trusted, self.alike, *headings

    def merit_when_stripped(self) -> tuple[object, ...]:
        """Rank pairings by their matches, and then by how little they strip from the names."""
        return self.trusted, -len(self.left.affixes + self.right.affixes), self.merit()


def _preference(heading: str) -> int:
    return -CELL_LINE.index(loose(heading)) if loose(heading) in CELL_LINE else -len(CELL_LINE)


def choose_axes(
    expression: Matrix, response: Matrix, aliases: Mapping[str, str], heading: str | None
) -> tuple[LineAxis, LineAxis]:
    """Return the axis and labels of each file that share the most cell lines.

    `heading` fixes the labels of the screen.
    """
    models = LineTable(getattr(aliases, "models", {}))
    lefts, rights = (list(axes_of(m, aliases, models)) for m in (expression, response))
    if heading and not (rights := [s for s in rights if loose(s.heading) == loose(heading)]):
        raise InputError(f"{response.source} has no column {heading!r}. Check `cell_line_column`.")
    if not (aliases or models.ids):  # with these, a line's name may look like anything
        lefts = _without_genes(lefts, rights)
    return best_pair(lefts, rights)


def _without_genes(lefts: list[LineAxis], rights: list[LineAxis]) -> list[LineAxis]:
    """Drop the long axes whose names cannot be the screen's lines, as matching them is slow."""
    screened = {stem(name) for axis in rights for name in axis.spellings}
    shared = {axis: len(screened.intersection(map(stem, axis.spellings))) for axis in lefts}
    most = max(shared.values(), default=0)
    if most <= max((len(axis.spellings) for axis in rights), default=0) / 2:
        return lefts
    return [axis for axis in lefts if len(axis.spellings) < _MANY_GENES or shared[axis] > most / 2]


def axes_of(matrix: Matrix, aliases: Mapping[str, str], models: LineTable) -> Iterator[LineAxis]:
    """Yield each way in which a matrix could hold cell lines: each axis, by each of its labels."""
    for turned in matrix.orientations():
        first, *others = turned.columns
        keys = [first, *(key for key in others if not _only_relates_lines(key))]
        for key in [key for key in keys if loose(key) not in TISSUE] or turned.columns:
            yield LineAxis(turned, key, aliases, models)


def _only_relates_lines(heading: str) -> bool:
    """Return whether a column gives a family or a batch, and so does not name the lines."""
    key = loose(heading)
    return key not in CELL_LINE and is_relation(key)


def best_pair(lefts: list[LineAxis], rights: list[LineAxis]) -> tuple[LineAxis, LineAxis]:
    """Return the pair of axes that match the most lines. Refuse a match that may be chance."""
    pairings = plain = [_pair(left, right) for left, right in product(lefts, rights)]
    best = max(pairings, key=_Pairing.merit)
    if best.trusted < min(len(best.left.ids), len(best.right.ids)) / 2:
        candidates = product(_with_stripped(lefts), _with_stripped(rights))
        pairings = plain + [_pair(a, b) for a, b in candidates if a.affixes or b.affixes]
        best = max(pairings, key=_Pairing.merit_when_stripped)
    if not best.trusted and (families := _families(lefts, rights)):
        pairings, best = [*pairings, *families], _only_family(families)

    left, right = best.left, best.right
    if not best.trusted and (weak := max(plain, key=lambda p: p.matched)).matched:
        raise InputError(
            f"No cell lines match between {left.matrix.source} and {right.matrix.source}, but for "
            f"bare numbers in {weak.left.heading!r} and {weak.right.heading!r}, which may be ids "
            "of genes, drugs or rows. If they are the cell lines, set `genes_in` and head the "
            "screen's column `cell_line`; or give an `aliases` table."
        )
    for rival in pairings:
        turned = rival.left.matrix.columns is not left.matrix.columns
        if turned and best.matched and rival.trusted > best.matched / 2:
            raise InputError(
                f"{left.matrix.source}: both its rows and its columns match the screen's cell "
                "lines. Set `genes_in` to rows or columns."
            )
    return left, right


def _pair(left: LineAxis, right: LineAxis) -> _Pairing:
    if not _keys(left) & _keys(right):  # spares matching thousands of genes
        return _Pairing(left, right, 0, 0, False)
    found = [m for m in match_lines(left.ids, right.ids) if m.matched]
    numbers = sum(bool(_SHORT_NUMBER.fullmatch(stem(m.response_name))) for m in found)
    sure = all(_holds_lines(axis) and not axis.affixes for axis in (left, right))
    alike = sum(stem(m.expression_name) == stem(m.response_name) for m in found)
    by_numbers = numbers > len(found) / 2 and not sure
    return _Pairing(left, right, len(found), alike, by_numbers)


def _keys(axis: LineAxis) -> set[object]:
    return {*map(stem, axis.ids), *(key for ids in axis.ids.values() for key in ids.items())}


def _holds_lines(axis: LineAxis) -> bool:
    """Return whether the file itself says that this axis holds cell lines."""
    others, heading = {*GENE, *DRUG}, loose(axis.heading)
    across = others.intersection(map(loose, axis.matrix.rows))
    return axis.matrix.oriented or heading in CELL_LINE or bool(across and heading not in others)


def _with_stripped(axes: list[LineAxis]) -> list[LineAxis]:
    return axes + [stripped for axis in axes for stripped in _stripped(axis)]


def _stripped(axis: LineAxis) -> Iterator[LineAxis]:
    """Yield the axis without a prefix or suffix that all its names share, cut at punctuation."""
    names = axis.spellings
    if len(set(names)) < 3:
        return
    folder = _FOLDER if all(re.match(_FOLDER, name) for name in names) else ""
    names = [re.sub(f"^{folder}", "", name) for name in names]
    start = _shared_start(names)
    end = _shared_start([name[::-1] for name in names])[::-1]
    starts = ["", *(start[: mark.end()] for mark in re.finditer(r"[\W_]+", start))]
    ends = ["", *(end[mark.start() :] for mark in re.finditer(r"[\W_]+", end))]
    for before, after in product(starts, ends):
        if folder or before or after:
            yield replace(axis, affixes=f"^{folder}{re.escape(before)}|{re.escape(after)}$")


def _families(lefts: list[LineAxis], rights: list[LineAxis]) -> list[_Pairing]:
    """Pair the columns whose names are lines after a prefix, or before a suffix, that they share.

    In `LFQ intensity A375` or `A375_FPKM`, that says what was measured.
    """
    found = []
    for left, right in product(lefts, rights):
        lines, affixes = set(map(stem, right.spellings)), Counter[str]()
        for name in left.spellings:
            for mark in re.finditer(r"[\W_]+", name):
                if stem(name[mark.end() :]) in lines:
                    affixes[f"^{re.escape(name[: mark.end()])}"] += 1
                if stem(name[: mark.start()]) in lines:
                    affixes[f"{re.escape(name[mark.start() :])}$"] += 1
        shared = (affix for affix, count in affixes.items() if count >= _FEWEST_IN_A_FAMILY)
        found += [_pair(replace(left, affixes=affix), right) for affix in shared]
    return [pairing for pairing in found if pairing.trusted]


def _only_family(families: list[_Pairing]) -> _Pairing:
    """Return the family of columns that matches most lines. Refuse if another is about as good."""
    best = max(families, key=_Pairing.merit_when_stripped)
    rivals = {one.left.affixes: one.left for one in families if one.trusted > best.trusted / 2}
    if len(rivals) == 1:
        return best
    patterns = []
    for affix, axis in rivals.items():
        text = next(filter(None, (re.search(affix, name) for name in axis.spellings)))[0]
        patterns.append(f"{text}*" if affix.startswith("^") else f"*{text}")
    raise SettingError(
        f"{best.left.matrix.source} has several sets of columns for the cell lines: "
        f"{some(patterns)}.",
        edit="Keep one of them.",
        sample_columns="Or set `sample_columns` to one of these patterns.",
    )


def _shared_start(names: list[str]) -> str:
    """Return the prefix of all the names, which is that of the first and last in sorted order."""
    pairs = takewhile(lambda pair: pair[0] == pair[1], zip(min(names), max(names), strict=False))
    return "".join(letter for letter, _ in pairs)


def describe_overlap(
    axes: tuple[LineAxis, LineAxis], matches: list[Match], fewest: int
) -> list[Note]:
    """Return notes on how the lines matched. It is an error if too few did for any drug."""
    profiled, screened = axes
    kinds = Counter(m.match for m in matches if m.matched)
    only_profiled = [m.expression_name for m in matches if m.expression_name and not m.matched]
    only_screened = [m.response_name for m in matches if m.response_name and not m.matched]
    examples = (
        f"Unmatched in {profiled.matrix.source}: {some(only_profiled)}. Unmatched in "
        f"{screened.matrix.source}: {some(only_screened)}. If they name the same lines, give an "
        "`aliases` table, or set `cell_line_column`."
    )
    if not kinds or (kinds.total() < fewest and only_profiled and only_screened):
        raise InputError(f"Only {kinds.total()} cell lines are in both files. {examples}")

    counts = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
    text = (
        f"Matched the expression's {profiled.heading!r} to the screen's {screened.heading!r}: "
        f"{counts}."
    )
    notes = [info(Code.LINE_NAMES, text)]
    for axis in axes:
        if axis.affixes:
            k = next(k for k, name in enumerate(axis.spellings) if re.search(axis.affixes, name))
            text = (
                f"The prefix or suffix that the names in {axis.matrix.source} share is removed: "
                f"{axis.spellings[k]!r} is {axis.lines[k]!r}."
            )
            notes.append(info(Code.LINE_NAMES, text))
    if only_screened:
        text = (
            f"{len(only_screened):,} screened lines have no expression: {some(only_screened, 4)}."
        )
        notes.append(Dropped(text))
    if names := _screened_with(OtherId, matches):
        text = (
            "these screened lines have another id than the profile of their name, and were left "
            f"unmatched: {some(names)}."
        )
        notes.append(warning(Code.LINE_NAMES, text))
    if names := _screened_with(Ambiguous, matches):
        text = (
            f"{len(names)} screened lines resemble others and were left unmatched: {some(names)}. "
            "An `aliases` table can settle them."
        )
        notes.append(warning(Code.LINE_NAMES, text))
    if kinds.total() < min(len(only_profiled), len(only_screened)):
        notes.append(warning(Code.LINE_NAMES, f"under half of the cell lines matched. {examples}"))
    return notes


def _screened_with(kind: type[Match], matches: list[Match]) -> list[str]:
    return [m.response_name for m in matches if isinstance(m, kind) and m.response_name]


def line_table(
    matches: list[Match],
    axes: tuple[LineAxis, LineAxis],
    aliases: Mapping[str, str],
    lines: list[str],
    tissues: list[str],
) -> pd.DataFrame:
    """Return cell_lines.tsv, which has every name as it was spelt in its file."""
    profiled, screened = map(_spellings_by_line, axes)
    tissue_of, rows = dict(zip(lines, tissues, strict=True)), []
    for match in matches:
        for names in product(profiled[match.expression_name], screened[match.response_name]):
            by_alias = match.matched and any(name in aliases for name in names)
            row = {
                "cell_line": match.response_name or match.expression_name,
                "expression_name": names[0],
                "response_name": names[1],
                "match": "alias" if by_alias else match.match,
                "matched": match.matched,
                "tissue": tissue_of.get(match.response_name, ""),
            }
            rows.append(row)
    return pd.DataFrame(rows)


def _spellings_by_line(axis: LineAxis) -> dict[str, list[str]]:
    """Return each line's spellings. The empty name stands for a line that the file lacks."""
    spellings: dict[str, set[str]] = {"": {""}}
    for name, line in zip(axis.names(), axis.lines, strict=True):
        spellings.setdefault(line, set()).add(name)
    return {line: sorted(names) for line, names in spellings.items()}


def without_labels_among_drugs(axis: LineAxis, options: Options) -> LineAxis:
    """Return a screen's axis, with any "drug" that is a family, batch or covariate as a label."""
    matrix = axis.matrix
    names = next(iter(matrix.rows.values()))
    is_label = np.array([_numbers_relations(name, options) for name in names])
    if matrix.treatments or is_label.all() or not is_label.any():
        return axis
    labels = {
        names[row]: ["" if np.isnan(value) else f"{value:.15g}" for value in matrix.values[row]]
        for row in np.flatnonzero(is_label)
    }
    rows = {key: np.array(cells)[~is_label].tolist() for key, cells in matrix.rows.items()}
    values, columns = matrix.values[~is_label], matrix.columns | labels
    return replace(axis, matrix=replace(matrix, values=values, rows=rows, columns=columns))


def _numbers_relations(name: str, options: Options) -> bool:
    if is_covariate(name, options):
        return True
    if PARENT.fullmatch(loose(name)):  # among drugs, this may be the parent compound
        return is_named(name, "groups", options)
    return may_give_relations(name, options) or bool(OCCASION.fullmatch(loose(name)))
