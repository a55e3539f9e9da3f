"""Correlations: of genes with a response, and between samples."""

import numpy as np

from drugscreen.core.missing import mean_of_present

_CHUNK = 200_000  # values at a time: they stay in the cache, and the matrix stays on disk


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
