"""Wells that are in a table twice, as when rows were pasted again or a file was copied."""

import numpy as np

from drugscreen.core.grouping import grouped
from drugscreen.core.notes import Code, Dropped, Level, Note, warning
from drugscreen.core.roles import Role
from drugscreen.readers.plates.well_places import replicate_columns
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Column, Rows

_BEYOND_CHANCE = 8  # distinct readings in a row, each of which another well of its dose has too


def without_pasted_rows(rows: Rows, claims: Claims, wells: Column, notes: list[Note]) -> np.ndarray:
    """Return which rows to keep: a row that repeats an earlier well in every cell counts once.

    Copies under other labels, or under none, cannot be known for sure, and only get a warning.
    """
    values = rows.values[claims.of(Role.RESPONSE)[0]]
    value = np.unique(values, return_inverse=True)[1]
    subjects = (rows.words[i].codes for i in claims.of(Role.DRUG, Role.DOSE, Role.CELL_LINE))
    reading = grouped(value, *subjects)[0]
    keep = np.ones(len(values), bool)
    if not (is_repeated := np.bincount(reading)[reading] > 1).any():
        return keep

    repeated = np.flatnonzero(is_repeated)
    same, first = grouped(reading[repeated], *(one.codes[repeated] for one in rows.words.values()))
    is_labelled = wells.is_filled | bool(
        replicate_columns(rows, claims) or claims.of(Role.EXPERIMENT)
    )
    is_certain = is_labelled & _in_long_runs(is_repeated, value)
    is_certain |= wells.is_filled & bool(claims.of(Role.PLATE))
    keep[repeated] = ~is_certain[repeated] | (repeated[first[same]] == repeated)
    if not keep.all():
        text = (
            f"{(~keep).sum():,} rows repeat an earlier row in every cell, as if pasted twice, and "
            f"count once. The first is {rows.place(keep.argmin())}."
        )
        notes.append(Dropped(text, level=Level.WARNING))

    is_repeated = np.bincount(reading, keep)[reading] > 1
    if (copies := np.flatnonzero(keep)[_in_long_runs(is_repeated[keep], value[keep])]).size:
        text = (
            f"{len(copies):,} wells have exactly the reading of another at their dose, as if rows "
            f"were pasted twice or a file was copied; see {rows.place(copies[-1])}. They count as "
            "replicates, so the limits may be too narrow. Delete any copies."
        )
        notes.append(warning(Code.IMPLAUSIBLE, text))
    return keep


def _in_long_runs(is_repeated: np.ndarray, value: np.ndarray) -> np.ndarray:
    """Return which rows are in an unbroken run of repeated readings that chance cannot explain."""
    run = np.cumsum(~is_repeated)
    rows = np.flatnonzero(is_repeated)
    distinct = rows[grouped(run[rows], value[rows])[1]]
    counts = np.bincount(run[distinct], minlength=run[-1] + 1)
    return is_repeated & (counts[run] >= _BEYOND_CHANCE)
