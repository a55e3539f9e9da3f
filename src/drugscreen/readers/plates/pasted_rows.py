"""Wells that are in a table twice, as when rows were pasted again or a file was copied."""

import numpy as np

from drugscreen.core.errors import SettingError
from drugscreen.core.grouping import grouped
from drugscreen.core.notes import Code, Dropped, Level, Note, warning
from drugscreen.core.roles import Role
from drugscreen.readers.plates.well_places import replicate_columns
from drugscreen.readers.screens.columns import averages_all
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Column, Rows
from drugscreen.settings import Options

_FEWEST_READINGS = 8  # distinct ones in a row, each of which another well has too
_CHANCE_OF_A_TIE = 0.1  # between two replicates, if readings are as coarse as whole percents
_FALSE_ALARMS = 0.01  # in a table that coarse


def without_pasted_rows(
    rows: Rows, claims: Claims, wells: Column, options: Options, notes: list[Note]
) -> np.ndarray:
    """Return which rows to keep: a row that repeats an earlier well in every cell counts once.

    Copies under other labels, or under none, cannot be known for sure, and are asked about.
    """
    value = np.unique(rows.values[claims.of(Role.RESPONSE)[0]], return_inverse=True)[1]
    columns = claims.of(Role.DRUG, Role.DOSE, Role.CELL_LINE)
    subject = grouped(*(rows.words[i].codes for i in columns))[0]
    keep = np.ones(len(value), bool)
    if not _is_repeated(subject, value).any():
        return keep

    labels = grouped(*(column.codes for column in rows.words.values()))[0]
    has_replicates = bool(replicate_columns(rows, claims) or claims.of(Role.EXPERIMENT))
    is_certain = (wells.is_filled | has_replicates) & _beyond_chance(labels, value)
    is_certain |= wells.is_filled & bool(claims.of(Role.PLATE))
    same, first = grouped(labels, value)
    keep = ~is_certain | (first[same] == np.arange(len(value)))
    if not keep.all():
        text = (
            f"{(~keep).sum():,} rows repeat an earlier row in every cell, as if pasted twice, and "
            f"count once. The first is {rows.place(keep.argmin())}."
        )
        notes.append(Dropped(text, level=Level.WARNING))

    copies = np.flatnonzero(keep)[_beyond_chance(subject[keep], value[keep])]
    if copies.size and not averages_all(options):
        text = (
            f"{len(copies):,} wells have exactly the reading of another at their dose, as if rows "
            f"were pasted twice or a file was copied; see {rows.place(copies[-1])}."
        )
        if _has_noise(rows, claims, subject, value):
            raise SettingError(
                text,
                edit="Delete any copies, which would make the limits too narrow.",
                average_over="If they are true replicates, set `average_over` to all.",
            )
        text += " No replicates differ, as in computed data, so they count as replicates."
        notes.append(warning(Code.IMPLAUSIBLE, text))
    return keep


def _has_noise(rows: Rows, claims: Claims, subject: np.ndarray, value: np.ndarray) -> bool:
    """Return whether any replicates differ within one plate and experiment."""
    occasions = claims.of(Role.PLATE, Role.EXPERIMENT, Role.DATE)
    replicates, first = grouped(subject, *(rows.words[i].codes for i in occasions))
    return bool((value != value[first][replicates]).any())


def _is_repeated(group: np.ndarray, value: np.ndarray) -> np.ndarray:
    reading = grouped(group, value)[0]
    return np.bincount(reading)[reading] > 1


def _beyond_chance(group: np.ndarray, value: np.ndarray) -> np.ndarray:
    """Return the rows whose value recurs in their group, in a run too long for chance.

    Among many wells of one kind, such as a large plate's controls, a tie shows nothing.
    """
    if not (is_repeated := _is_repeated(group, value)).any():
        return is_repeated
    run, rows = np.cumsum(~is_repeated), np.flatnonzero(is_repeated)
    distinct = rows[grouped(run[rows], value[rows])[1]]
    others = np.bincount(group)[group[distinct]] - 1
    log_chance = np.log1p(-((1 - _CHANCE_OF_A_TIE) ** others))
    is_long = np.bincount(run[distinct], minlength=run[-1] + 1) >= _FEWEST_READINGS
    of_runs = np.bincount(run[distinct], log_chance, minlength=run[-1] + 1)
    return is_repeated & (is_long & (of_runs < np.log(_FALSE_ALARMS / len(value))))[run]
