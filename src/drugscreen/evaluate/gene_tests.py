"""Testing every feature against a drug: by ranks, within tissues, and over many tests."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg, special

from drugscreen.core.false_discovery import q_values
from drugscreen.core.grouping import lists_by
from drugscreen.core.relations import Relations

_CHUNK = 2000  # features at a time, which bounds the memory
_FEWEST_DEGREES_OF_FREEDOM = 4
_FEW_LINES = 25  # with more, the t distribution holds for ranks as far out as is needed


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


def associate(
    features: Scores, y: np.ndarray, tissues: np.ndarray, relations: Relations | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return each feature's partial correlation with y, given the tissue, and its two-sided p.

    Both are NaN for a feature that does not vary within any tissue. With `relations`, the test is
    of units and within batches too, and `features` must be the scores of the units' means.
    """
    relations = relations or Relations.none(len(y))
    as_measured, tissues = relations.unit_means(y), tissues[relations.first_lines]
    measured = ~np.isnan(as_measured)
    if measured.sum() <= _FEWEST_DEGREES_OF_FREEDOM:
        return np.full(len(features.spread), np.nan), np.full(len(features.spread), np.nan)
    X = features.values if measured.all() else features.values[measured]
    response = Scores.of(relations.independent(y)[measured, None])
    if relations.has_batches:  # removing their shifts hides ties, and does not undo them
        response = replace(response, spread=Scores.of(as_measured[measured, None]).spread)
    strata = _strata_basis(tissues[measured], relations.batch_shares()[measured])
    freedom = len(X) - len(strata) - 1
    scores = response.values[:, 0]
    residuals = scores - strata @ scores @ strata
    if freedom < _FEWEST_DEGREES_OF_FREEDOM or residuals.std() < 1e-6:
        return np.full(X.shape[1], np.nan), np.full(X.shape[1], np.nan)

    squares = np.einsum("ij,ij->j", X, X).astype(float)
    within = squares - ((strata @ X).astype(float) ** 2).sum(axis=0)
    within[within <= 1e-4 * squares] = np.nan
    r = np.clip(residuals @ X / np.sqrt(within * (residuals @ residuals)), -1, 1)
    # The t-test holds if either side has normal scores with no ties. Where both have ties, r is
    # lowered to what it would be on average if those of the less tied side were broken at random.
    tested = r * np.maximum(features.spread, response.spread)
    if len(X) < _FEW_LINES:
        # So few lines have few orders, and a perfect match of ranks is no miracle. Each score
        # stands for a range of values, so r is lowered in the same way as for ties.
        tested *= _untied_spread(len(X))
    return r, special.betainc(freedom / 2, 0.5, 1 - tested**2)


def profiled_alike(values: np.ndarray, columns: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Split those of these columns that have gaps into sets with the same gaps.

    Return each set's columns, and whether each row has values there.
    """
    columns = columns[np.isnan(values[:, columns]).any(axis=0)]
    alike = lists_by(lambda column: np.isnan(values[:, column]).tobytes(), columns).values()
    return [(np.array(one), ~np.isnan(values[:, one[0]])) for one in alike]


def _strata_basis(tissues: np.ndarray, batch_shares: np.ndarray) -> np.ndarray:
    """Return orthonormal rows that span the tissues and the batches of some lines.

    A line alone in its tissue joins those with none.
    """
    _, tissue, sizes = np.unique(tissues, return_inverse=True, return_counts=True)
    labels = np.where(sizes[tissue] > 1, tissues, "")
    members = np.c_[labels[:, None] == np.unique(labels), batch_shares]
    return linalg.orth(members, rcond=1e-6).T.astype(np.float32)


def weighted_q_values(
    p: np.ndarray, favoured: list[np.ndarray], graded: np.ndarray | None = None
) -> np.ndarray:
    """Return one drug's q-values. All features, and each favoured set, get an equal share.

    So do the `graded` weights, which spread one share unevenly. No weight may depend on the data
    that gave p (Genovese, Roeder and Wasserman 2006).
    """
    tested = ~np.isnan(p)
    sets = [members & tested for members in (tested, *favoured)]
    if not (shares := [members / members.sum() for members in sets if members.any()]):
        return p.copy()
    weights = tested.sum() * np.mean(shares if graded is None else [*shares, graded], axis=0)
    return np.minimum(q_values(p / np.where(tested, weights, 1)), 1)


def q_values_over_drugs(by_drug: list[np.ndarray]) -> list[np.ndarray]:
    """Raise each drug's q-values, so that they also hold over the drugs with any discovery.

    If k of m drugs have one, each is tested at k/m of the rate (Benjamini and Bogomolov 2014).
    """
    smallest = np.array([np.fmin.reduce(q) for q in by_drug])
    rates = np.sort(q_values(smallest[~np.isnan(smallest)]))  # at which the kth drug has one
    if not rates.size:
        return by_drug
    shares = np.arange(1, len(rates) + 1) / len(rates)
    adjusted = []
    for q in by_drug:
        # The least of max(rates[k], q / shares[k]) is on either side of where the two cross.
        k = np.minimum(np.searchsorted(rates * shares, q), len(rates) - 1)
        options = [np.maximum(rates[i], q / shares[i]) for i in (k, np.maximum(k - 1, 0))]
        adjusted.append(np.minimum(np.minimum(*options), 1))
    return adjusted
