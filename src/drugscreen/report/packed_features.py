"""Every gene's values, small enough to go into the report's page."""

import base64
from typing import Any

import numpy as np

from drugscreen.cohort.stored import Cohort

MOST_VALUES = 6_000_000  # a byte each; more would make the page slow to open
_LEVELS, _MISSING = 254, 255


def packed_features(cohort: Cohort, symbols: np.ndarray, first: np.ndarray) -> dict[str, Any]:
    """Return all features' names, and their values as bytes: 255 steps from lowest to highest.

    If not all fit, those marked `first` are `drawn`, and then those of the widest range.
    """
    X = cohort.expression
    low, high = np.nan_to_num(np.fmin.reduce(X, axis=0)), np.nan_to_num(np.fmax.reduce(X, axis=0))
    kept = np.sort(np.lexsort((low - high, ~first))[: MOST_VALUES // len(X)])
    low, high = low[kept], high[kept]
    steps = (X[:, kept] - low) / np.where(high > low, high - low, 1) * _LEVELS
    codes = np.nan_to_num(steps.round(), nan=_MISSING).astype(np.uint8)
    return {
        "names": cohort.genes.tolist(),
        "symbols": symbols.tolist(),
        "drawn": kept.tolist(),
        "ranges": _text(np.column_stack([low, high]).astype("<f4")),
        "values": _text(codes.T),
        "left_out": X.shape[1] - len(kept),
    }


def _text(array: np.ndarray) -> str:
    return base64.b64encode(array.tobytes()).decode()
