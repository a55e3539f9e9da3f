"""What a person must confirm before trusting a run, and the rest of what was done."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from drugscreen.cohort.screen import Screen
from drugscreen.readers.matrix import Matrix
from drugscreen.readers.measures import NAMED_CLASSES, sensitive_end
from drugscreen.readers.notes import Dropped, Pooled


def direction(response: Matrix, path: Path, setting: str | None) -> tuple[str | None, str]:
    """Which end of the response is the sensitive one, and how that is known."""
    if setting:
        return setting, "as set"
    if NAMED_CLASSES in response.notes:
        return "high", "as the classes are named"
    if end := sensitive_end(response.measure or ""):
        return end, f"as for {response.measure}"
    words = {word: end for word in re.split(r"[\W_]+", path.name) if (end := _by_word(word))}
    if len(set(words.values())) == 1:
        return words[min(words)], f"as the file's name says {min(words)!r}"
    return None, ""


def _by_word(word: str) -> str | None:
    known = re.fullmatch(r"auc|aac|actarea|(ln|log)?ic50|viability", word, re.IGNORECASE)
    return sensitive_end(word) if known else None


def to_confirm(
    screen: Screen, drugs: pd.DataFrame, sensitive: tuple[str | None, str], notes: Sequence[str]
) -> dict[str, list[str]]:
    left, right = screen.sides
    end, why = sensitive
    return {
        "Layout": [
            f"Expression: {_layout(left.matrix, 'genes')}.",
            f"Screen: {_layout(right.matrix, 'drugs')}.",
        ],
        "Measure": [right.matrix.measure or "Not named: a matrix does not say what it holds."],
        "Direction": [
            f"{end.capitalize()} is sensitive, {why}."
            if end
            else "Which end is sensitive is not known. Set `sensitive` to low or high."
        ],
        "Matched": [
            f"{len(screen.lines):,} cell lines matched ({len(left.ids):,} profiled, "
            f"{len(right.ids):,} screened); {len(screen.genes.names):,} genes; "
            f"{drugs.kept.sum()} of {len(drugs)} drugs kept."
        ],
        "Pooled": [note for note in notes if isinstance(note, Pooled)] or ["Nothing."],
        "Dropped": [note for note in notes if isinstance(note, Dropped)] or ["Nothing."],
    }


def _layout(matrix: Matrix, rows: str) -> str:
    return matrix.layout or f"a matrix with {rows} in {'columns' if matrix.turned else 'rows'}"


def as_text(confirm: dict[str, list[str]], notes: Sequence[str]) -> str:
    opening = [
        f"  {heading if k == 0 else '':<10} {line}"
        for heading, lines in confirm.items()
        for k, line in enumerate(lines)
    ]
    rest = [note for note in notes if not any(note in lines for lines in confirm.values())]
    return "\n".join(["Please confirm:", *opening, "", *rest, ""])
