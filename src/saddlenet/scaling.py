"""The paper's standardisation: mean 0 and mean square 1, with divisor n."""

from dataclasses import dataclass

import numpy as np

from saddlenet.checks import Array

_LEAST_SPREAD = 1e-12  # of a column, relative to its mean; less is only rounding


@dataclass(frozen=True)
class Standardized:
    """Standardised A and y, and the way back. Whatever was constant is exactly zero."""

    A: Array
    y: Array
    A_mean: Array
    A_scale: Array
    y_mean: float
    y_scale: float

    def restore(self, x: Array) -> tuple[Array, Array]:
        """Slopes and intercept on the original scale, for x of shape (..., p)."""
        coef = x * (self.y_scale / self.A_scale)
        return coef, self.y_mean - coef @ self.A_mean


def standardize_columns(
    values: Array, center: bool = True, weights: Array | None = None
) -> tuple[Array, Array, Array]:
    """Return the columns with mean 0 and mean square 1, and each one's mean and scale.

    A constant column becomes 0. A NaN is left out of its column's mean and scale, and stays NaN.
    `weights` are the rows' frequencies, for values that have no NaN.
    """
    gaps, count = np.isnan(values), np.full(values.shape[1], max(len(values), 1))
    if has_gaps := gaps.any():
        count, values = np.maximum((~gaps).sum(axis=0), 1), np.where(gaps, 0, values)
    mean = np.zeros(values.shape[1])
    if center:
        mean = values.sum(axis=0) / count if weights is None else np.average(values, 0, weights)
    shifted = values - mean
    if has_gaps:
        shifted[gaps] = 0
    weighted = shifted if weights is None else shifted * (weights / weights.mean())[:, None]
    scale = np.sqrt(np.einsum("ij,ij->j", weighted, shifted) / count)
    # The mean of equal numbers can round; scaling that error up would invent a predictor.
    constant = scale <= max(len(values) * np.finfo(float).eps, _LEAST_SPREAD) * np.abs(mean)
    scale[constant], shifted[:, constant] = 1, 0
    shifted /= scale
    if has_gaps:
        shifted[gaps] = np.nan
    return shifted, mean, scale


def standardize(
    A: Array, y: Array, center: bool = True, weights: Array | None = None
) -> Standardized:
    """Give each column of A, and y, mean 0 and mean square 1.

    Parameters
    ----------
    A : array-like of shape (n, p)
        The predictors.
    y : array-like of shape (n,)
        The response.
    center : bool
        Whether to subtract the means.
    weights : ndarray of shape (n,), optional
        The rows' frequencies.

    Returns
    -------
    Standardized
        `A` and `y`, their means and scales, and `restore(x)` for the way back.

    Examples
    --------
    >>> data = sn.standardize(np.array([[1.0], [3.0]]), np.array([10.0, 20.0]))
    >>> data.A.tolist(), data.y_mean
    ([[-1.0], [1.0]], 15.0)
    """
    A, A_mean, A_scale = standardize_columns(np.asarray(A, float), center, weights)
    y, y_mean, y_scale = standardize_columns(np.asarray(y, float)[:, None], center, weights)
    return Standardized(A, y[:, 0], A_mean, A_scale, float(y_mean[0]), float(y_scale[0]))
