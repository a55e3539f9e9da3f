"""Telling the user how the cell lines matched."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from drugscreen.cohort.lines import Match, Side
from drugscreen.errors import InputError, some
from drugscreen.readers.notes import Dropped


def describe_overlap(sides: tuple[Side, Side], matches: list[Match], fewest: int) -> list[str]:
    """Notes on the matches. Too few for any drug is an error."""
    kinds = Counter(m.match for m in matches if m.matched)
    lost = [
        [name for m in matches if not m.matched and (name := getattr(m, field))]
        for field in ("expression_name", "response_name")
    ]
    examples = (
        f"Unmatched in {sides[0].matrix.source}: {some(lost[0])}. Unmatched in "
        f"{sides[1].matrix.source}: {some(lost[1])}. If they name the same lines, give an "
        "`aliases` table, or set `cell_line_column`."
    )
    if not kinds or (kinds.total() < fewest and all(lost)):
        raise InputError(f"Only {kinds.total()} cell lines are in both files. {examples}")
    notes = [
        f"Matched the expression's {sides[0].heading!r} to the screen's {sides[1].heading!r}: "
        + ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
        + "."
    ]
    for side in (side for side in sides if side.affixes):
        notes.append(
            f"What stands around every name in {side.matrix.source} is ignored: "
            f"{side.spellings[0]!r} is {side.lines[0]!r}."
        )
    if lost[1]:
        notes.append(
            Dropped(f"{len(lost[1]):,} screened lines have no expression: {some(lost[1], 4)}.")
        )
    if other := [m.response_name for m in matches if m.match.startswith("another id")]:
        notes.append(
            "Warning: these screened lines have another id than the profile of their name, and "
            f"were left unmatched: {some(filter(None, other))}."
        )
    if unsure := [m for m in matches if m.match.startswith("ambiguous") and m.response_name]:
        notes.append(
            f"Warning: {len(unsure)} screened lines resemble others and were left unmatched: "
            f"{some(m.response_name for m in unsure)}. An `aliases` table can settle them."
        )
    if kinds.total() < min(map(len, lost)):
        notes.append(f"Warning: under half of the cell lines matched. {examples}")
    return notes


def line_table(
    matches: list[Match],
    sides: tuple[Side, Side],
    aliases: Mapping[str, str],
    lines: list[str],
    tissues: list[str],
) -> pd.DataFrame:
    """Every name as it was spelt in its file."""
    spellings: list[dict[str, dict[str, None]]] = [{"": {"": None}}, {"": {"": None}}]
    for known, side in zip(spellings, sides, strict=True):
        for name, line in sorted(zip(side.names(), side.lines, strict=True)):
            known.setdefault(line, {})[name] = None
    tissue, rows = dict(zip(lines, tissues, strict=True)), []
    for m in matches:
        for a in spellings[0][m.expression_name]:
            for b in spellings[1][m.response_name]:
                renamed = m.matched and (a in aliases or b in aliases)
                row = replace(m, expression_name=a, response_name=b)
                line = m.response_name or m.expression_name
                extra = {"match": "alias"} if renamed else {}
                rows.append(
                    {"cell_line": line, **vars(row), **extra, "matched": m.matched}
                    | {"tissue": tissue.get(m.response_name, "")}
                )
    return pd.DataFrame(rows)
