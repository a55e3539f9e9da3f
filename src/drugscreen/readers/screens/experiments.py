"""The experiment that each row of a screen belongs to, where a column names it or dates it."""

import numpy as np

from drugscreen.core.errors import SettingError
from drugscreen.core.roles import Role
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Column, Rows


def stated_experiments(rows: Rows, claims: Claims, needed: np.ndarray) -> Column | None:
    """Return each row's experiment: from a column of experiments, or else from one of dates.

    The column must be filled in the rows that are `needed`. Return None if there is no such column.
    """
    return next((one for one in _columns(rows, claims) if one.is_filled[needed].all()), None)


def refuse_partly_stated(rows: Rows, claims: Claims, needed: np.ndarray) -> None:
    """Refuse a column of experiments that only some of the `needed` rows have filled in.

    Wells of different days would otherwise share their controls.
    """
    for column in _columns(rows, claims):
        if 0 < (lacking := needed & ~column.is_filled).sum() < needed.sum():
            raise SettingError(
                f"{rows.place(lacking.argmax())} has no {column.heading!r}, nor have "
                f"{lacking.sum():,} rows in all.",
                edit="Fill it in, as each experiment needs its own controls.",
                ignore_columns="If it tells no experiments apart, name it in `ignore_columns`.",
            )


def _columns(rows: Rows, claims: Claims) -> list[Column]:
    return [rows.words[i].with_one_spelling_each() for i in claims.of(Role.EXPERIMENT, Role.DATE)]
