"""Means over the values that are present, in arrays that have NaN for those that are not."""

import numpy as np


def mean_of_present(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """Return the mean along an axis, ignoring NaN. With no value it is NaN, and nothing warns."""
    count = (~np.isnan(values)).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(count, count, np.nan)


def mean_filled(values: np.ndarray) -> np.ndarray:
    """Replace each NaN by its column's mean, or by 0 if the column has no value."""
    if not (gaps := np.isnan(values)).any():
        return values
    return np.where(gaps, np.nan_to_num(mean_of_present(values)), values)
