"""Which cell lines are not independent of each other: those of a family, and those of a batch.

The setting `groups` gives *families*. In the code, `groups` are the lines that share a fold.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from drugscreen.core.statistics import mean_of_present


@dataclass(frozen=True, eq=False)
class Relations:
    """Each line's family and batch, which are "" if it has none.

    A family is what the setting `groups` gives, such as the clones of one line. A *unit* is a
    family, or a line that is in none. Only units count as independent evidence.
    """

    families: np.ndarray
    batches: np.ndarray

    @classmethod
    def none(cls, lines: int) -> Self:
        """Return the relations of this many unrelated lines, which were screened together."""
        return cls(np.full(lines, ""), np.full(lines, ""))

    def of(self, lines: np.ndarray) -> "Relations":
        """Return the relations among some of the lines, given by row or as booleans."""
        return Relations(self.families[lines], self.batches[lines])

    @cached_property
    def unit(self) -> np.ndarray:
        """Each line's unit, numbered in the order in which they appear."""
        numbers: dict[str | int, int] = {}
        keys = [family or row for row, family in enumerate(self.families.tolist())]
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys], int)

    @cached_property
    def first_lines(self) -> np.ndarray:
        """The row of each unit's first line."""
        return np.unique(self.unit, return_index=True)[1]

    @cached_property
    def in_batch(self) -> np.ndarray:
        """Batches × lines, true for a member. The lines that have no batch count as one more."""
        return np.unique(self.batches)[:, None] == self.batches

    @property
    def n_units(self) -> int:
        """The number of units."""
        return len(self.first_lines)

    @property
    def n_independent(self) -> int:
        """The number of units, less one for each further batch, whose mean must be estimated."""
        return self.n_units - max(len(self.in_batch) - 1, 0)

    @property
    def has_families(self) -> bool:
        """Whether any two lines are of one family."""
        return self.n_units < len(self.families)

    @property
    def has_batches(self) -> bool:
        """Whether the lines are of several batches."""
        return len(self.in_batch) > 1

    def unit_means(self, values: np.ndarray) -> np.ndarray:
        """Average the rows of each unit's lines, ignoring NaN."""
        if not self.has_families:
            return values
        means = values[self.first_lines].astype(np.result_type(values, np.float32))
        for units, rows in self._families_by_size:
            means[units] = mean_of_present(values[rows], axis=1)
        return means

    @cached_property
    def _families_by_size(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each size of family, the units of that size and their rows, as units × lines."""
        sizes, by_unit = np.bincount(self.unit), np.argsort(self.unit, kind="stable")
        return [
            (
                np.flatnonzero(sizes == size),
                by_unit[sizes[self.unit[by_unit]] == size].reshape(-1, size),
            )
            for size in np.unique(sizes[sizes > 1])
        ]

    def batch_shifts(self, values: np.ndarray, known: np.ndarray | None = None) -> np.ndarray:
        """Return how far the mean of each line's batch is from the mean of all lines.

        `values` has a row for each line. Only those that are `known` count, or by default all. A
        batch with no known value has no shift.
        """
        shifts = np.zeros(values.shape, np.result_type(values, np.float32))
        if self.has_batches:
            known = np.ones(len(values), bool) if known is None else known
            overall = mean_of_present(values[known])
            for members in self.in_batch:
                shifts[members] = np.nan_to_num(mean_of_present(values[members & known]) - overall)
        return shifts

    def without_batch_shifts(self, values: np.ndarray) -> np.ndarray:
        """Move each batch's rows so that all batches have the same mean."""
        return values - self.batch_shifts(values) if self.has_batches else values

    def independent(self, values: np.ndarray) -> np.ndarray:
        """Return a row for each unit: the mean of its lines, once batch shifts are removed."""
        return self.unit_means(self.without_batch_shifts(values))

    def batch_shares(self) -> np.ndarray:
        """Return units × batches: the share of each unit's lines that are in each batch."""
        return self.unit_means(self.in_batch.T.astype(float))
