"""Correcting p-values for the number of tests."""

import numpy as np


def q_values(p: np.ndarray) -> np.ndarray:
    """Return Benjamini and Hochberg's false discovery rates. A NaN is not a test, and stays NaN."""
    p = np.asarray(p, float)
    tested = np.flatnonzero(~np.isnan(p))
    largest_first = tested[np.argsort(-p[tested], kind="stable")]
    q = np.full(len(p), np.nan)
    ranks = np.arange(len(tested), 0, -1)
    q[largest_first] = np.minimum.accumulate(p[largest_first] * len(tested) / ranks)
    return q
