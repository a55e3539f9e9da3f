"""The experiment that each row of a screen belongs to, where a column names it or dates it."""

import numpy as np

from drugscreen.core.notes import Code, Note, warning
from drugscreen.core.roles import Role
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Column, Rows


def stated_experiments(
    rows: Rows, claims: Claims, needed: np.ndarray, notes: list[Note]
) -> Column | None:
    """Return each row's experiment: from a column of experiments, or else from one of dates.

    The column must be filled in the rows that are `needed`. Return None if there is no such column.
    """
    for i in claims.of(Role.EXPERIMENT, Role.DATE):
        column = rows.words[i].with_one_spelling_each()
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
