"""Replicates of a drug's responses: their mean, and how well they agree."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from drugscreen.core.grouping import grouped, pivot
from drugscreen.core.notes import Note, Pooled

if TYPE_CHECKING:
    import pandas as pd

FEWEST_REPLICATED_LINES = 5


class Agreement(NamedTuple):
    """How well one drug's replicates agree."""

    replicated_lines: int
    replicate_r: float  # expected between two single measurements of the lines
    ceiling: float  # the r with the averaged responses that a perfect model would reach


def mean_responses(
    drug: np.ndarray,
    line: np.ndarray,
    values: np.ndarray,
    shape: tuple[int, int],
    notes: list[Note],
) -> np.ndarray:
    """Return drugs × lines from these measurements. Replicates are averaged, with a note."""
    mean, repeats = pivot(drug, line, values, shape)
    if repeats:
        text = f"{repeats:,} drug and line pairs were measured more than once and averaged."
        notes.append(Pooled(text))
    return mean


def agreements(
    drugs: Sequence[str], drug: np.ndarray, line: np.ndarray, values: np.ndarray
) -> dict[str, Agreement]:
    """Return the agreement of each drug that has replicates enough, by a one-way ANOVA.

    The arrays have an entry for each measurement; `drug` indexes `drugs`.
    """
    measured = np.isfinite(values)
    drug, line, values = drug[measured], line[measured], values[measured]
    if not len(values):
        return {}
    pair, first = grouped(drug, line)
    counts = np.bincount(pair)
    means = np.bincount(pair, values) / counts
    squares = np.bincount(pair, (values - means[pair]) ** 2)

    found = {}
    for k in np.unique(drug[first][counts > 1]):
        of_drug = drug[first] == k
        replicated = int((counts[of_drug] > 1).sum())
        # Rows that are copies of each other are no replicates.
        varies = squares[of_drug].any() and np.ptp(means[of_drug])
        if replicated < FEWEST_REPLICATED_LINES or not varies:
            continue
        noise = squares[of_drug].sum() / (counts[of_drug] - 1).sum()
        total = means[of_drug].var(ddof=1)
        signal = max(total - noise * np.mean(1 / counts[of_drug]), 0.0)
        found[drugs[k]] = Agreement(
            replicated, float(signal / (signal + noise)), float(np.sqrt(signal / total))
        )
    return found


def agreement_table(by_drug: Mapping[str, Agreement]) -> "pd.DataFrame":
    """Return the agreements as a table with a row for each drug."""
    import pandas as pd

    table = pd.DataFrame(by_drug.values(), columns=Agreement._fields, dtype=float)
    return table.astype({"replicated_lines": "Int64"}).assign(
        drug=pd.Series(list(by_drug), dtype=object)
    )
