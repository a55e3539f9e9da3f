"""Measures of a prediction."""

import numpy as np

_ROUNDING = 1e-10  # of the largest value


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


def conformal_half_width(residuals: np.ndarray, level: float) -> float:
    """Return the ⌈(n + 1)·level⌉-th smallest absolute residual, or the largest if n is small."""
    rank = int(np.ceil((residuals.size + 1) * level - 1e-9))
    return float(np.sort(np.abs(residuals))[min(rank, residuals.size) - 1])


def auroc(scores: np.ndarray, positive: np.ndarray) -> tuple[float, float]:
    """Return the area under the ROC curve, and its standard error by DeLong's method."""
    if positive.all() or not positive.any():
        return np.nan, np.nan
    a, b = scores[positive], scores[~positive]
    parts = count_below(b, a) / len(b), count_below(a, b) / len(a)
    variance = sum(part.var(ddof=1) / len(part) if len(part) > 1 else np.nan for part in parts)
    return float(parts[0].mean()), float(np.sqrt(variance))
