"""The training lines of one fold with all drugs' responses, and the work that drugs share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from drugscreen.cohort.genes.features import missing_limits
from drugscreen.cohort.reference import Reference
from drugscreen.core.correlation import correlations
from drugscreen.core.missing import mean_filled, mean_of_present
from drugscreen.learn.numerics.conformal import Widths
from drugscreen.learn.numerics.kernel_ridge import Spectrum, spread_of
from saddlenet.scaling import standardize_columns

T = TypeVar("T")
_CHUNK = 2000  # genes at a time, which bounds the memory


@dataclass(frozen=True)
class Scaled:
    """The usable genes of some lines, with mean 0 and variance 1. A missing value is 0."""

    genes: np.ndarray
    Z: np.ndarray
    center: np.ndarray
    scale: np.ndarray


def scaled(
    expression: np.ndarray, lines: np.ndarray, max_missing: float | np.ndarray, dtype: type
) -> Scaled:
    """Standardise the genes that are usable in these lines. A missing value becomes 0."""
    # A gene is usable if it has a correlation with anything at all, here the lines' order.
    (r,) = correlations(expression, lines, np.arange(len(lines), dtype=float)[None], max_missing)
    genes = np.flatnonzero(~np.isnan(r))
    if not genes.size:
        genes = np.array([0])  # a model needs one, even if it is constant
    Z: np.ndarray = np.empty((len(lines), len(genes)), dtype, "F")  # genes are picked from it
    center, scale = np.empty((2, len(genes)))
    for first in range(0, len(genes), _CHUNK):
        part = slice(first, first + _CHUNK)
        values = mean_filled(expression[np.ix_(lines, genes[part])].astype(float))
        Z[:, part], center[part], scale[part] = standardize_columns(values)
    return Scaled(genes, Z, center, scale)


@dataclass(frozen=True, eq=False)
class Panel:
    """A fold's training lines with every drug's responses.

    No held-out line is in it, for any drug, nor in its reference.
    """

    expression: np.ndarray  # all lines × all genes, mapped from disk
    lines: np.ndarray  # the rows to train on
    Y: np.ndarray  # those lines × drugs, with NaN
    groups: np.ndarray
    tissues: np.ndarray
    kinds: np.ndarray  # of the expression's columns
    reference: Reference | None = None
    _shared: dict[str, Any] = field(default_factory=dict, repr=False)
    has_families: bool = False  # so penalties are tuned by leaving out groups, and not lines
    n_batches: int = 1
    censored: np.ndarray | None = None  # whether each of Y is known only as a bound

    @property
    def tuning_groups(self) -> np.ndarray | None:
        """The groups that are left out whole in tuning a penalty, or None for single lines."""
        return self.groups if self.has_families else None

    def once(self, name: str, make: Callable[[], T]) -> T:
        """Return `make()`, which is called only the first time that this name is asked for."""
        if name not in self._shared:
            self._shared[name] = make()
        return self._shared[name]

    def scaled(self, max_missing: float, dtype: type) -> Scaled:
        """Return the training lines' usable genes, standardised."""
        return scaled(self.expression, self.lines, missing_limits(self.kinds, max_missing), dtype)

    def linear(self, max_missing: float) -> tuple[Scaled, Spectrum]:
        """Return all usable genes standardised, and their linear kernel."""
        genes = self.once("genes", lambda: self.scaled(max_missing, float))
        return genes, self.once("linear", lambda: Spectrum.of(genes.Z @ genes.Z.T))

    def widths(self, max_missing: float, level: float) -> Widths:
        """Return how the errors of all drugs vary with the prediction and the tissue."""

        def pooled() -> Widths:
            spectrum, Y = self.linear(max_missing)[1], standardize_columns(self.Y)[0]
            grid = spread_of(spectrum.kernel) * np.geomspace(0.01, 100, 13)
            errors = spectrum.errors(np.nan_to_num(Y), grid, self.tuning_groups)
            penalty = grid[errors.sum(axis=1).argmin()]
            residuals = np.transpose([spectrum.fit(y, penalty, self.groups)[1] for y in Y.T])
            return Widths.pooled(
                Y - residuals + self.mean_shifts(Y), residuals, self.tissues, level
            )

        return self.once("widths", pooled)

    def mean_shifts(self, Y: np.ndarray) -> np.ndarray:
        """Return by how much leaving out each line's group lowers the mean of each column of Y.

        A weak model's held-out predictions show little else. Unless this is added back, its errors
        seem to follow its predictions, and the usual prediction gets too narrow an interval.
        """
        known, group = ~np.isnan(Y), np.unique(self.groups, return_inverse=True)[1]
        lines, deviations = np.zeros((2, group.max() + 1, Y.shape[1]))
        np.add.at(lines, group, known)
        np.add.at(deviations, group, np.nan_to_num(Y - mean_of_present(Y)))
        return (deviations / (known.sum(axis=0) - lines).clip(1))[group]
