"""The experiment that each row of a screen belongs to, where a column names it or dates it."""

import re

import numpy as np

from drugscreen.core.names import stated
from drugscreen.core.notes import Code, Note, warning
from drugscreen.core.roles import Role
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Column, Rows

_TIME_OF_DAY = re.compile(r"[ T]\d\d?:\d\d\S*( ?[AP]M)?", re.IGNORECASE)


def stated_experiments(
    rows: Rows, claims: Claims, needed: np.ndarray, notes: list[Note]
) -> Column | None:
    """Return each row's experiment: from a column of experiments, or else from one of dates.

    The column must be filled in the rows that are `needed`. Return None if there is no such column.
    """
    for i in claims.of(Role.EXPERIMENT, Role.DATE):
        column = _as_labels(rows.words[i])
        lacking = needed & ~column.is_filled
        if not lacking.any():
            return column
        if lacking.sum() < needed.sum():
            text = (
                f"{rows.place(lacking.argmax())} has no {column.heading!r}, nor have "
                f"{lacking.sum():,} rows in all, so that column does not tell the experiments "
                "apart. Fill it in."
            )
            notes.append(warning(Code.EXPERIMENTS, text))
    return None


def _as_labels(column: Column) -> Column:
    """Return the column with one spelling for each experiment, and with `NA` as empty.

    A date loses its time, as the plates of one day are read one by one.
    """
    labels = [_TIME_OF_DAY.sub("", stated(level)) for level in column.levels]
    first_spellings: dict[tuple[str, ...], str] = {}
    labels = [first_spellings.setdefault(_parts(label), label) for label in labels]
    return Column.of(column.heading, labels).take(column.codes)


def _parts(label: str) -> tuple[str, ...]:
    """Return a label's words and numbers, which `Exp 01` and `exp_1` have in common."""
    parts = re.findall(r"\d+|[^\W\d_]+", label.casefold())
    return tuple(part.lstrip("0") for part in parts) or (label,)
