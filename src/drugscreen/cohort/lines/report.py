"""Telling the user how the cell lines matched."""

from collections import Counter
from collections.abc import Mapping
from itertools import product

import pandas as pd

from drugscreen.cohort.lines.axis import LineAxis
from drugscreen.cohort.lines.matching import Ambiguous, Match, OtherId
from drugscreen.core.errors import InputError, some
from drugscreen.core.notes import Code, Dropped, Note, info, warning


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
            text = (
                f"The prefix or suffix that all names in {axis.matrix.source} share is removed: "
                f"{axis.spellings[0]!r} is {axis.lines[0]!r}."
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
