"""The test of single features against a response, given tissues, batches and covariates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, special

from drugscreen.cohort.stored import Cohort, FeatureKind, missing_limits
from drugscreen.core.relations import Relations
from drugscreen.core.statistics import lists_by, residuals_given
from saddlenet.scaling import standardize_columns

_CHUNK = 2000  # features at a time, which bounds the memory
_FEWEST_DEGREES_OF_FREEDOM = 4
_FEW_LINES = 25  # with more, the t distribution holds for ranks as far out as is needed
_NO_VARIATION = 1e-4  # of a feature's sum of squares; if less is left, it cannot be tested


@dataclass(frozen=True)
class Scores:
    """Normal scores of columns, on which one extreme line counts for no more than the highest."""

    values: np.ndarray  # a missing value is 0, the mean
    spread: np.ndarray  # of each column, over what it would be with no tie and no gap

    @classmethod
    def of(cls, X: np.ndarray) -> "Scores":
        """Return the normal scores of each column of X."""
        values = np.empty(X.shape, np.float32)
        for first in range(0, X.shape[1], _CHUNK):
            values[:, first : first + _CHUNK] = _normal_scores(X[:, first : first + _CHUNK])
        return cls(values, np.minimum(values.std(axis=0) / _untied_spread(len(X)), 1))


@cache
def _untied_spread(lines: int) -> float:
    """Return the standard deviation of this many distinct values' scores, which is just under 1."""
    return float(_normal_scores(np.arange(lines, dtype=float)[:, None]).std())


def _normal_scores(X: np.ndarray) -> np.ndarray:
    """Return the mean of a normal variable between the quantiles that a value and its ties span."""
    frame = pd.DataFrame(X)
    counts = np.maximum(frame.count().to_numpy(), 1)
    low = (frame.rank(method="min").to_numpy() - 1) / counts
    high = frame.rank(method="max").to_numpy() / counts

    def density(quantile: np.ndarray) -> np.ndarray:
        return np.exp(-(special.ndtri(quantile) ** 2) / 2) / np.sqrt(2 * np.pi)

    return np.nan_to_num((density(low) - density(high)) / (high - low))


class Tests(NamedTuple):
    """Each feature's partial correlation with a response. It is NaN if it cannot be tested."""

    effect: np.ndarray
    p: np.ndarray  # two-sided
    margin: np.ndarray  # of the effect's confidence limits


def associate(
    features: Scores,
    y: np.ndarray,
    tissues: np.ndarray,
    relations: Relations | None = None,
    covariates: np.ndarray | None = None,
    level: float = 0.95,
) -> Tests:
    """Test each feature against y, given the tissue and any columns of `covariates`.

    With `relations`, the test is of units and within batches too, and `features` must be the scores
    of the units' means. `level` is that of the limits.
    """
    relations = relations or Relations.none(len(y))
    untested = Tests(*np.full((3, len(features.spread)), np.nan))
    as_measured = relations.unit_means(y)
    measured = ~np.isnan(as_measured)
    if measured.sum() <= _FEWEST_DEGREES_OF_FREEDOM:
        return untested
    X = features.values if measured.all() else features.values[measured]
    known = _known_basis(y, tissues, relations, covariates)
    adjusted = relations.independent(y)[measured, None]
    has_covariates = covariates is not None and covariates.size > 0
    if has_covariates:  # ranking would bend their effect, and no regression would then remove it
        adjusted, _ = residuals_given(known.T, adjusted)
    response, known = Scores.of(adjusted), known.astype(np.float32)
    if relations.has_batches or has_covariates:  # adjusting hides ties, and does not undo them
        response = replace(response, spread=Scores.of(as_measured[measured, None]).spread)
    freedom = len(X) - len(known) - 1
    residuals = response.values[:, 0] - known @ response.values[:, 0] @ known
    if freedom < _FEWEST_DEGREES_OF_FREEDOM or residuals.std() < 1e-6:
        return untested

    r = np.clip(residuals @ X / np.sqrt(_squares_left(X, known) * (residuals @ residuals)), -1, 1)
    # The t-test holds if either side has normal scores with no ties. Where both have ties, r is
    # lowered to what it would be on average if those of the less tied side were broken at random.
    lowering = np.maximum(features.spread, response.spread)
    if len(X) < _FEW_LINES:
        # So few lines have few orders, and a perfect match of ranks is no miracle. Each score
        # stands for a range of values, so r is lowered in the same way as for ties.
        lowering = lowering * _untied_spread(len(X))
    unexplained = 1 - (r * lowering) ** 2
    standard_error = np.sqrt(unexplained / freedom) / lowering
    margin = special.stdtrit(freedom, (1 + level) / 2) * standard_error
    return Tests(r, special.betainc(freedom / 2, 0.5, unexplained), margin)


def _squares_left(X: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return each column's sum of squares beyond the orthonormal rows `known`, or NaN if none."""
    squares = np.einsum("ij,ij->j", X, X).astype(float)
    left = squares - ((known @ X).astype(float) ** 2).sum(axis=0)
    return np.where(left > _NO_VARIATION * squares, left, np.nan)


def _known_basis(
    y: np.ndarray, tissues: np.ndarray, relations: Relations, covariates: np.ndarray | None
) -> np.ndarray:
    """Return orthonormal rows that span the tissues, batches and covariates of the measured units.

    A unit alone in its tissue joins those with none.
    """
    measured = ~np.isnan(relations.unit_means(y))
    tissues = tissues[relations.first_lines][measured]
    _, tissue, sizes = np.unique(tissues, return_inverse=True, return_counts=True)
    labels = np.where(sizes[tissue] > 1, tissue, -1)
    labels[tissues == ""] = -1
    columns = np.c_[labels[:, None] == np.unique(labels), relations.batch_shares()[measured]]
    if covariates is not None and covariates.size:
        of_units = relations.unit_means(np.where(np.isnan(y)[:, None], np.nan, covariates))
        columns = np.c_[columns, of_units[measured]]
    return linalg.orth(columns, rcond=1e-6).T


def covariate_columns(covariates: Mapping[str, list[Any]], n_lines: int) -> np.ndarray:
    """Return lines × columns for a regression on the covariates. A line that lacks one has NaN.

    A label has a column for each of its values. A number has two, itself and its normal scores, as
    a skewed one may act by its logarithm.
    """
    columns = [np.empty((n_lines, 0))]
    for values in map(pd.Series, covariates.values()):
        if values.dtype == object:
            block = pd.get_dummies(values).to_numpy(float)
        else:
            numbers = values.to_numpy(float)[:, None]
            block = np.c_[standardize_columns(numbers)[0], _normal_scores(numbers)]
        columns.append(np.where(values.isna().to_numpy()[:, None], np.nan, block))
    return np.hstack(columns)


@dataclass(frozen=True)
class _Block:
    """Features that were profiled in the same lines, and are tested on those."""

    columns: np.ndarray | slice
    lines: np.ndarray
    relations: Relations
    scores: Scores


class GeneTester:
    """Tests each of a cohort's features against any of its responses."""

    def __init__(self, cohort: Cohort, max_missing: float, level: float) -> None:
        self._cohort, self._level, X = cohort, level, cohort.expression
        self.covariates = covariate_columns(cohort.description.covariates, len(X))
        gaps = np.isnan(X)
        self._usable = gaps.mean(axis=0) <= missing_limits(cohort.kinds, max_missing)
        self._with_gaps = np.flatnonzero(gaps.any(axis=0))
        self._gaps = gaps[:, self._with_gaps]
        self._mutations = np.flatnonzero(cohort.kinds == FeatureKind.MUTATION)
        self._mutated = X[:, self._mutations]

        # An alteration's test leaves out a line that was not profiled, and does not fill it in.
        alterations = np.flatnonzero(cohort.kinds != FeatureKind.EXPRESSION)
        sets: list[tuple[Any, np.ndarray]] = [(slice(None), np.ones(len(X), bool))]
        sets += _profiled_alike(X, alterations)
        self._blocks = []
        for columns, lines in (one for one in sets if one[1].any()):
            relations = cohort.relations.of(lines)
            scores = Scores.of(relations.unit_means(X[:, columns][lines]))
            self._blocks.append(_Block(columns, lines, relations, scores))

    def tested_responses(self, y: np.ndarray) -> np.ndarray:
        """Return y, with NaN for each line that lacks a covariate."""
        return np.where(np.isnan(self.covariates).any(axis=1), np.nan, y)

    def test(self, y: np.ndarray) -> Tests:
        """Return each feature's test against the response y."""
        y, found = self.tested_responses(y), np.empty((3, len(self._usable)))
        for block in self._blocks:  # the first has all features, and the others replace some
            lines = block.lines
            given = self._cohort.tissues[lines], block.relations, self.covariates[lines]
            found[:, block.columns] = associate(block.scores, y[lines], *given, self._level)
        found[:, ~self._usable] = np.nan
        return Tests(*found)

    def lines_tested(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return how many lines have both y and each feature, and how many of them are mutated.

        The second is NaN for a feature that is no mutation.
        """
        measured = ~np.isnan(self.tested_responses(y))
        lines, mutated = (
            np.full(len(self._usable), measured.sum()),
            np.full(len(self._usable), np.nan),
        )
        lines[self._with_gaps] -= self._gaps[measured].sum(axis=0)
        mutated[self._mutations] = (self._mutated[measured] > 0).sum(axis=0)
        return lines, mutated

    def differences(self, y: np.ndarray) -> np.ndarray:
        """Return by how much y is higher in the mutated lines, given all that the test allows for.

        It is NaN for a feature that is no mutation.
        """
        y, found = self.tested_responses(y), np.full(len(self._usable), np.nan)
        for block in self._blocks if self._mutations.size else ():
            lines, relations = block.lines, block.relations
            chosen = np.isin(self._mutations, np.arange(len(found))[block.columns])
            response = relations.unit_means(y[lines])
            measured = ~np.isnan(response)
            found[self._mutations[chosen]] = np.nan
            if measured.any():
                given = self._cohort.tissues[lines], relations, self.covariates[lines]
                known = _known_basis(y[lines], *given)
                X = relations.unit_means(self._mutated[np.ix_(lines, chosen)])[measured]
                response = response[measured] - response[measured].mean()
                residuals = response - known @ response @ known
                found[self._mutations[chosen]] = residuals @ X / _squares_left(X, known)
        return found


def _profiled_alike(values: np.ndarray, columns: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Split those of these columns that have gaps into sets with the same gaps.

    Return each set's columns, and whether each row has values there.
    """
    columns = columns[np.isnan(values[:, columns]).any(axis=0)]
    alike = lists_by(lambda column: np.isnan(values[:, column]).tobytes(), columns).values()
    return [(np.array(one), ~np.isnan(values[:, one[0]])) for one in alike]
