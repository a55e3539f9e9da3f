"""Replicates of a drug's responses: their mean, and how well they agree."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from drugscreen.core.notes import Note, Pooled
from drugscreen.core.statistics import grouped, pivot

if TYPE_CHECKING:
    import pandas as pd

FEWEST_REPLICATED_LINES = 5
_NEARLY_ALL = 0.9  # of a drug's lines; a failed plate may have cost an experiment a few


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
    drugs: Sequence[str],
    drug: np.ndarray,
    line: np.ndarray,
    values: np.ndarray,
    experiment: np.ndarray | None = None,
) -> dict[str, Agreement]:
    """Return the agreement of each drug that has replicates enough, by an analysis of variance.

    The arrays have an entry for each measurement; `drug` indexes `drugs`. If enough of a drug's
    lines are in several experiments, its replicates are those experiments.
    """
    measured = np.flatnonzero(np.isfinite(values))
    pair, first = grouped(drug[measured], line[measured])
    found = {}
    for k in np.unique(drug[measured[first]][np.bincount(pair) > 1]):
        rows = measured[drug[measured] == k]
        if experiment is not None and is_repeated(line[rows], experiment[rows]):
            agreement = _of_experiments(line[rows], experiment[rows], values[rows])
        else:
            agreement = _of_replicates(line[rows], values[rows])
        if agreement:
            found[drugs[k]] = agreement
    return found


def is_repeated(line: np.ndarray, experiment: np.ndarray) -> bool:
    """Return whether enough of one drug's lines are in several experiments to judge it by those."""
    experiments_of_line = np.bincount(line[grouped(line, experiment)[1]])
    return bool((experiments_of_line > 1).sum() >= FEWEST_REPLICATED_LINES)


def _of_experiments(
    line: np.ndarray, experiment: np.ndarray, values: np.ndarray
) -> Agreement | None:
    """Return the agreement of one drug's experiments, each as the mean of its measurements.

    What an experiment adds to every line changes no correlation across them, so it is taken out.
    """
    cell, first = grouped(line, experiment)
    means = np.bincount(cell, values) / np.bincount(cell)
    line, experiment = grouped(line[first])[0], grouped(experiment[first])[0]
    sizes = np.bincount(experiment)
    is_common = sizes >= _NEARLY_ALL * (line.max() + 1)
    residuals = means - (np.bincount(line, means) / np.bincount(line))[line]
    effects = np.where(is_common, np.bincount(experiment, residuals) / sizes, 0)
    return _of_replicates(line, means - effects[experiment], max(is_common.sum() - 1, 0))


def _of_replicates(line: np.ndarray, values: np.ndarray, effects: int = 0) -> Agreement | None:
    """Return the agreement of one drug's measurements, from which some `effects` were taken."""
    line = grouped(line)[0]
    counts = np.bincount(line)
    means = np.bincount(line, values) / counts
    squares, replicated = ((values - means[line]) ** 2).sum(), int((counts > 1).sum())
    # Rows that are copies of each other are no replicates.
    if replicated < FEWEST_REPLICATED_LINES or not (squares and np.ptp(means)):
        return None
    noise, total = squares / ((counts - 1).sum() - effects), means.var(ddof=1)
    signal = max(total - noise * np.mean(1 / counts), 0.0)
    return Agreement(replicated, float(signal / (signal + noise)), float(np.sqrt(signal / total)))


def agreement_table(by_drug: Mapping[str, Agreement]) -> "pd.DataFrame":
    """Return the agreements as a table with a row for each drug."""
    import pandas as pd

    table = pd.DataFrame(by_drug.values(), columns=Agreement._fields, dtype=float)
    return table.astype({"replicated_lines": "Int64"}).assign(
        drug=pd.Series(list(by_drug), dtype=object)
    )
