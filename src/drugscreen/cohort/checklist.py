"""What a person must confirm before trusting a run, and the text that `check` prints."""

from collections.abc import Mapping, Sequence

import pandas as pd

from drugscreen.cohort.screen import Screen
from drugscreen.core.matrix import IN_FULL, IN_USE, ColumnRoles, Matrix, left_aside, roles_in_words
from drugscreen.core.measure import Measure
from drugscreen.core.notes import DROPPING, Code, Note, info, some

_MOST_DRUGS = 40  # that are named; drugs.tsv has all

Checklist = dict[str, list[str]]  # lines, by heading


def size_in_words(screen: Screen) -> str:
    """Return the counts of a screen's lines and genes, in words."""
    profiled, screened = screen.axes
    matched = len({match.response_name for match in screen.matches if match.matched})
    of_all = f"of the subset, among {matched:,} " if len(screen.lines) < matched else ""
    return (
        f"{len(screen.lines):,} cell lines {of_all}matched ({len(profiled.ids):,} profiled, "
        f"{len(screened.ids):,} screened); {len(screen.genes.names):,} genes"
    )


def size_with_drugs(size: str, drugs: pd.DataFrame) -> Note:
    """Return a note of the cohort's size: these words, and the count of drugs that are kept."""
    return info(Code.COHORT_SIZE, f"{size}; {drugs.kept.sum()} of {len(drugs)} drugs kept.")


def how_files_were_read(
    screen: Screen, measure: Measure, columns: Mapping[str, ColumnRoles]
) -> Checklist:
    """Return the checklist's first half. `columns` has each file's roles, by its config key."""
    profiled, screened = screen.axes
    direction = "Which end is sensitive is not known. Set `sensitive` to low or high."
    if measure.sensitive:
        direction = f"{measure.sensitive.capitalize()} is sensitive, {measure.evidence}."
    return {
        "Layout": [
            f"Expression: {_layout(profiled.matrix, 'genes')}.",
            f"Screen: {_layout(screened.matrix, 'drugs')}.",
        ],
        "Columns": roles_in_words(columns, IN_USE),
        **left_aside(columns, listed_in="data/check.txt"),
        "Measure": [measure.name or "Not named: a matrix does not say what it holds."],
        "Direction": [direction],
    }


def what_was_kept(size: Note, drugs: pd.DataFrame, notes: Sequence[Note]) -> Checklist:
    """Return the checklist's second half. `drugs` is drugs.tsv."""
    checked = {
        "Genes": Code.UNLOGGED,
        "Responses": Code.UNLOGGED_RESPONSE,
        "Identity": Code.IDENTITY,
        "Groups": Code.GROUPS,
        "Twins": Code.TWINS,
        "Batches": Code.BATCHES,
        "Design": Code.STUDY_DESIGN,
    }
    found: Checklist = {
        heading: [note for note in notes if note.code is code and not note.is_warning]
        for heading, code in checked.items()
    }
    return {
        "Matched": [size],
        **{heading: lines for heading, lines in found.items() if lines},
        "Drugs": [f"{some(drugs.drug[drugs.kept], _MOST_DRUGS)}."],
        "Pooled": [note for note in notes if note.code is Code.POOLED] or ["Nothing."],
        "Dropped": [note for note in notes if note.code in DROPPING] or ["Nothing."],
    }


def _layout(matrix: Matrix, rows: str) -> str:
    return matrix.layout or f"a matrix with {rows} in {'columns' if matrix.turned else 'rows'}"


def as_text(confirm: Checklist, notes: Sequence[str]) -> str:
    """Return check.txt: the checklist, the notes that are not in it, and any long lists."""
    text = ["Please confirm:"]
    for heading, lines in confirm.items():
        for k, line in enumerate([] if heading == IN_FULL else lines):
            text.append(f"  {heading if k == 0 else '':<10} {line}")
    listed = {line for lines in confirm.values() for line in lines}
    text += ["", *(note for note in notes if note not in listed)]
    if IN_FULL in confirm:
        text += [f"{IN_FULL}:", *(f"  {line}" for line in confirm[IN_FULL])]
    return "\n".join([*text, ""])
