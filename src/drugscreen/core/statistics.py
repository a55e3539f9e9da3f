"""Groups, means, ranks and correlations of arrays that may have missing values."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

T = TypeVar("T")
K = TypeVar("K")


SD_PER_MAD = 1.4826  # of a normal variable, for each unit of its median absolute deviation
_CHUNK = 200_000  # values at a time: they stay in the cache, and the matrix stays on disk
_ROUNDING = 1e-10  # of the largest value


def grouped(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct combinations of these codes, in the order in which they appear.

    Return each row's group, and each group's first row.
    """
    import pandas as pd

    group = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        group = pd.factorize(group * (int(key.max(initial=0)) + 1) + key)[0]
    highest = np.maximum.accumulate(group)
    return group, np.flatnonzero(np.diff(highest, prepend=-1))


def pivot(
    row: np.ndarray, column: np.ndarray, values: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, int]:
    """Return the matrix of each cell's mean value, and how many cells had several values."""
    cell, size = np.ravel_multi_index((row, column), shape), shape[0] * shape[1]
    count = np.bincount(cell[~np.isnan(values)], minlength=size)
    total = np.bincount(cell, np.nan_to_num(values), size)
    return (total / np.where(count, count, np.nan)).reshape(shape), int((count > 1).sum())


def lists_by(key: Callable[[T], K], items: Iterable[T]) -> defaultdict[K, list[T]]:
    """Return the items in a list for each key, in their order. Any other key has an empty list."""
    lists = defaultdict(list)
    for item in items:
        lists[key(item)].append(item)
    return lists


def mean_of_present(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """Return the mean along an axis, ignoring NaN. With no value it is NaN, and nothing warns."""
    count = (~np.isnan(values)).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(count, count, np.nan)


def mean_filled(values: np.ndarray) -> np.ndarray:
    """Replace each NaN by its column's mean, or by 0 if the column has no value."""
    if not (gaps := np.isnan(values)).any():
        return values
    return np.where(gaps, np.nan_to_num(mean_of_present(values)), values)


def correlations(
    expression: np.ndarray,
    lines: np.ndarray,
    responses: np.ndarray,
    max_missing: float | np.ndarray,
) -> np.ndarray:
    """Return each gene's Pearson r with each row of `responses`, in one pass over the matrix.

    `responses` has a column for each of `lines`, with NaN where a row leaves a line out.
    Missing expression counts as the gene's mean over a row's lines. A gene that is constant
    there, or is missing in more than `max_missing` of them, gets NaN.
    """
    r = np.empty((len(responses), expression.shape[1]))
    used = (~np.isnan(responses)).astype(float)
    size = used.sum(axis=1, keepdims=True)
    y = np.nan_to_num(responses - np.nansum(responses, axis=1, keepdims=True) / size)
    y /= np.maximum(np.linalg.norm(y, axis=1, keepdims=True), 1e-300)
    limits = np.broadcast_to(max_missing, expression.shape[1])
    step = max(64, _CHUNK // len(lines))
    for first in range(0, expression.shape[1], step):
        x = expression[lines, first : first + step].astype(float)
        x -= np.nan_to_num(x[0])  # keeps the sums of squares from cancelling
        count, y_total = size, 0.0
        if (gaps := np.isnan(x)).any():
            x[gaps] = 0
            count, y_total = used @ ~gaps, y @ ~gaps
        mean = used @ x / np.maximum(count, 1)
        product = y @ x - mean * y_total
        squares = used @ np.square(x, out=x)
        spread = squares - count * mean**2
        usable = (spread > 1e-12 * squares) & (
            size - count <= limits[first : first + step] * size + 1e-9
        )
        r[:, first : first + step] = product / np.sqrt(np.where(usable, spread, np.nan))
    return r


def unit_rows(values: np.ndarray) -> np.ndarray:
    """Centre each row and scale it to length 1, so the product of two is their r. NaN becomes 0."""
    centred = np.nan_to_num(values - mean_of_present(values, axis=1)[:, None])
    return centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12)


def q_values(p: np.ndarray) -> np.ndarray:
    """Return Benjamini and Hochberg's false discovery rates. A NaN is not a test, and stays NaN.

    SciPy's function refuses NaN, and weighted p-values above 1.
    """
    p = np.asarray(p, float)
    tested = np.flatnonzero(~np.isnan(p))
    largest_first = tested[np.argsort(-p[tested], kind="stable")]
    q = np.full(len(p), np.nan)
    ranks = np.arange(len(tested), 0, -1)
    q[largest_first] = np.minimum.accumulate(p[largest_first] * len(tested) / ranks)
    return q


def is_constant(values: np.ndarray) -> np.ndarray:
    """Return whether the values are constant along the last axis, to within rounding."""
    return np.ptp(values, axis=-1) <= 1e-12 * np.abs(values).max(axis=-1)


def pearson(predicted: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Return r along the last axis.

    A constant prediction scores 0, and constant observations NaN.
    """
    if observed.size < 2 or is_constant(observed):
        return np.full(predicted.shape[:-1], np.nan)
    a, b = predicted - predicted.mean(axis=-1, keepdims=True), observed - observed.mean()
    norms = np.linalg.norm(a, axis=-1) * np.linalg.norm(b)
    return a @ b / np.where(is_constant(predicted), np.inf, norms)


def count_below(known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return how many of those `known` are below each value. An equal one counts as half."""
    ordered = np.sort(known)
    return (ordered.searchsorted(values) + ordered.searchsorted(values, "right")) / 2


def mid_ranks(values: np.ndarray) -> np.ndarray:
    """Return each value's rank, from ½ to n − ½. Ties get their mean rank."""
    return count_below(values, values)


def centred_within(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Subtract from each value the mean of its group."""
    _, group = np.unique(groups, return_inverse=True)
    return values - (np.bincount(group, values) / np.bincount(group))[group]


def residuals_given(known: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, int]:
    """Return what least squares on the columns `known` leaves of `values`, and those columns' rank.

    What is left only by rounding becomes 0.
    """
    known = known.astype(float)
    slopes, _, rank, _ = np.linalg.lstsq(known, values, rcond=_ROUNDING)
    left = values - known @ slopes
    return np.where(np.abs(left) > _ROUNDING * np.abs(values).max(axis=0), left, 0), int(rank)


def auroc(scores: np.ndarray, positive: np.ndarray) -> tuple[float, float]:
    """Return the area under the ROC curve, and its standard error by DeLong's method."""
    if positive.all() or not positive.any():
        return np.nan, np.nan
    a, b = scores[positive], scores[~positive]
    parts = count_below(b, a) / len(b), count_below(a, b) / len(a)
    variance = sum(part.var(ddof=1) / len(part) if len(part) > 1 else np.nan for part in parts)
    return float(parts[0].mean()), float(np.sqrt(variance))


def top_genes(r: np.ndarray, wanted: int) -> np.ndarray:
    """Return the columns of the `wanted` usable genes of largest |r|, in the matrix's order."""
    usable = int((~np.isnan(r)).sum())
    # Rounding lets position, not the last bit, decide between identical genes.
    return np.sort(np.argsort(-np.abs(r).round(12), kind="stable")[: min(wanted, max(usable, 1))])


def fisher_z(r: float | np.ndarray) -> np.ndarray:
    """Return arctanh(r), which is kept finite at r = ±1."""
    return np.arctanh(np.clip(r, -1 + 1e-7, 1 - 1e-7))
