"""Measures of a prediction."""

import numpy as np


def is_constant(values: np.ndarray) -> np.ndarray:
    """Along the last axis, to within rounding."""
    return np.ptp(values, axis=-1) <= 1e-12 * np.abs(values).max(axis=-1)


def pearson(predicted: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Along the last axis. A constant prediction scores 0; constant observations give NaN."""
    if observed.size < 2 or is_constant(observed):
        return np.full(predicted.shape[:-1], np.nan)
    a, b = predicted - predicted.mean(axis=-1, keepdims=True), observed - observed.mean()
    norms = np.linalg.norm(a, axis=-1) * np.linalg.norm(b)
    return a @ b / np.where(is_constant(predicted), np.inf, norms)


def conformal_half_width(residuals: np.ndarray, level: float) -> float:
    """The ⌈(n + 1)·level⌉-th smallest absolute residual, or the largest if there are too few."""
    rank = int(np.ceil((residuals.size + 1) * level - 1e-9))
    return float(np.sort(np.abs(residuals))[min(rank, residuals.size) - 1])
