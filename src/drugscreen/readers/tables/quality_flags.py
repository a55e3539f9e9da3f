"""Columns that say whether a row passed quality control."""

import re
from collections.abc import Sequence

import numpy as np

from drugscreen.core.errors import SettingError, some
from drugscreen.core.names import loose, stated
from drugscreen.core.notes import Dropped, Note
from drugscreen.readers.tables.long import Column
from drugscreen.readers.tables.numbers import is_text

YES = frozenset(("1", "true", "t", "yes", "y"))
NO = frozenset(("0", "false", "f", "no", "n"))

_PASSED = re.compile(r"(qc)?pass(ed)?|ok(ay)?|good|valid|accept(ed)?|included?|keep")
_FAILED = re.compile(r"(qc)?fail.*|bad|invalid|reject(ed)?|excluded?|outlier|omit(ted)?|flagged")
# Headings under which yes means passed; under which it means failed; and that do not tell.
_ASKS_IF_PASSED = re.compile(r"(is|qc)?(pass(ed|es)?.*|ok|valid|included?|keep|use)")
_ASKS_IF_FAILED = re.compile(r"(is|qc)?(fail(ed|s)?(qc)?|excluded?|outlier|omit|flagged|masked)")
_EITHER_WAY = re.compile(r"qc(flag|status|result|call)?|(quality)?flag|quality(control)?|filter")


def is_flag_heading(heading: str) -> bool:
    """Return whether a heading, such as `passed` or `QC`, announces a quality flag."""
    patterns = _ASKS_IF_PASSED, _ASKS_IF_FAILED, _EITHER_WAY
    return any(pattern.fullmatch(loose(heading)) for pattern in patterns)


def flag_columns(names: Sequence[str]) -> list[int]:
    """Return the columns whose headings announce a quality flag."""
    return [i for i, name in enumerate(names) if is_flag_heading(name)]


def holds_flags(heading: str, levels: Sequence[str]) -> bool:
    """Return whether a column holds quality flags.

    Either its heading says so and its cells are not scores, or every cell says passed or failed.
    """
    filled = list(filter(stated, levels))
    if is_flag_heading(heading):
        return all(is_text(level) or level in YES | NO for level in filled)
    return bool(filled) and all(_says(level) is not None for level in filled)


def failed_rows(columns: Sequence[Column], size: int, place: str, notes: list[Note]) -> np.ndarray:
    """Return which rows any of these columns marks as failed, and add a note that counts them."""
    failed = np.zeros(size, bool)
    for column in columns:
        marked = np.array(_failed_levels(column, place), bool)[column.codes]
        if marked.any():
            text = (
                f"{marked.sum():,} rows failed by the column {column.heading!r}, and are left out."
            )
            notes.append(Dropped(text))
        failed |= marked
    if failed.all() and size:
        raise SettingError(
            f"{place}: every row failed by {some(column.heading for column in columns)}.",
            edit="If that is no quality flag, delete the column.",
            ignore_columns="To use the rows all the same, name it in `ignore_columns`.",
        )
    return failed


def _says(word: str) -> bool | None:
    """Return True if the word means failed, False if it means passed, and otherwise None."""
    if _FAILED.fullmatch(loose(word)):
        return True
    return False if _PASSED.fullmatch(loose(word)) else None


def _failed_levels(column: Column, place: str) -> list[bool]:
    heading, keys = loose(column.heading), [loose(level) for level in column.levels]
    failing: frozenset[str] = frozenset()
    if _ASKS_IF_FAILED.fullmatch(heading):
        failing = YES | {"x"}
    elif _ASKS_IF_PASSED.fullmatch(heading):
        failing = NO
    elif len(set(keys)) > 1 and (YES | NO) & set(keys):
        raise SettingError(
            f"{place}: the column {column.heading!r} has {some(sorted(column.levels))}, and does "
            "not say which of them is a failure.",
            edit="Head it `passed` or `failed`.",
            ignore_columns="To use every row, name it in `ignore_columns`.",
        )
    unknown = [
        level
        for level, key in zip(column.levels, keys, strict=True)
        if stated(level) and _says(level) is None and key not in YES | NO | failing
    ]
    if unknown:
        raise SettingError(
            f"{place}: the quality flags {some(sorted(unknown))} in {column.heading!r} are not "
            "understood.",
            edit="Write `fail` for the rows to be left out, and `pass` for the others.",
            ignore_columns="To use every row, name the column in `ignore_columns`.",
        )
    return [key in failing or bool(_says(key)) for key in keys]
