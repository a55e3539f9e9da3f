"""Which columns of a table of new samples are samples, judged by what they hold."""

import numpy as np
from scipy import stats

from drugscreen.core.matrix import Matrix
from drugscreen.core.notes import Dropped, Level, SettingError, some

_FEWEST_GENES, _MOST_GENES = 20, 2000
_CLEAR_R, _CLEAR_Z = 0.4, 4  # by which a column follows the training genes' means
_OTHER_DISTRIBUTION = 0.3  # Kolmogorov–Smirnov's distance
_ROUNDING = 1e-3


def without_annotation(matrix: Matrix, known: np.ndarray, means: np.ndarray) -> Matrix:
    """Leave out the columns that hold positions, statistics, or other columns' means or limits.

    `known` is columns × training genes, whose `means` in training are given.
    """
    values = matrix.values[:: 1 + len(matrix.values) // _MOST_GENES].astype(float)
    if len(values) < _FEWEST_GENES or values.shape[1] < 2:
        return matrix
    has_fractions = np.nansum(values % 1, axis=0) > 0
    unlike = _unlike_expression(known, means)
    derived = _limits(values) & has_fractions
    while (found := _means_of_others(values, ~(unlike | derived))).any():
        derived |= found

    # A fold change is like a centred sample. Only a p-value or a mean beside it tells them apart.
    is_a_probability = ~((values < 0) | (values > 1)).any(axis=0)
    if not (derived.any() or (unlike & is_a_probability).any()):
        unlike &= ~has_fractions

    names = np.array(next(iter(matrix.columns.values())))
    is_sample = ~(unlike | derived)
    if (unlike & has_fractions).any() and not derived.any():
        raise SettingError(
            f"{matrix.source}: {some(names[unlike].tolist())} do not hold expression, so some of "
            f"{some(names[is_sample].tolist())} may be statistics too, and no samples.",
            edit="Delete the columns that are no samples.",
            sample_columns="Or name the samples in `sample_columns`.",
        )
    if is_sample.all():
        return matrix
    text = (
        f"in {matrix.source}, {some(names[~is_sample].tolist(), 12)} hold positions or statistics, "
        "and are no samples. If any is one, name the samples in `sample_columns`."
    )
    matrix.notes.append(Dropped(text, level=Level.WARNING))
    return matrix.with_columns(is_sample)


def _unlike_expression(known: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Return which columns neither follow the genes' means nor are spread as one that does."""
    unlike = np.zeros(len(known), bool)
    is_measured = np.isfinite(known).mean(axis=0) > 0.5
    if is_measured.sum() < _FEWEST_GENES:
        return unlike
    known = known[:, is_measured][:, :_MOST_GENES]
    ranks = stats.rankdata([*known, means[is_measured][:_MOST_GENES]], axis=1, nan_policy="omit")
    ranks = np.nan_to_num(ranks - (np.isfinite(ranks).sum(axis=1, keepdims=True) + 1) / 2)
    lengths = np.linalg.norm(ranks, axis=1)
    r = ranks[:-1] @ ranks[-1] / np.maximum(lengths[:-1] * lengths[-1], 1)
    if r.max() > max(_CLEAR_R, _CLEAR_Z / np.sqrt(known.shape[1])):
        for i in np.flatnonzero((r < r.max() / 2) & (lengths[:-1] > 0)):
            test = stats.ks_2samp(known[i], known[r.argmax()], method="asymp", nan_policy="omit")
            unlike[i] = test.statistic > _OTHER_DISTRIBUTION
    return unlike


def _limits(values: np.ndarray) -> np.ndarray:
    """Return which columns are a lower and an upper limit of the one before them, in every row."""
    found = np.zeros(values.shape[1], bool)
    for i in range(values.shape[1] - 2):
        value, low, high = values[:, i : i + 3].T
        found[i + 1 : i + 3] |= ((low <= value) & (value <= high)).all() and (low < high).any()
    return found


def _means_of_others(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Return which of these columns are, but for rounding, a mean of several of the others."""
    found, among = np.zeros(len(among), bool), among & np.isfinite(values).any(axis=0)
    table = values[np.isfinite(values[:, among]).all(axis=1)][:, among]
    if not 2 < table.shape[1] <= len(table) / 2:
        return found
    table /= 1 + np.median(np.abs(table), axis=1, keepdims=True)
    gram = table.T @ table
    precision = np.linalg.inv(gram + _ROUNDING**4 * (1 + gram.trace()) * np.eye(len(gram)))
    weights = np.eye(len(gram)) - precision / precision.diagonal()  # of a column on the others
    is_exact = np.linalg.norm(table - table @ weights, axis=0) < _ROUNDING * np.sqrt(
        gram.diagonal()
    )
    is_a_mean = (np.abs(np.abs(weights).sum(axis=0) - 1) < 0.05) & (weights.max(axis=0) < 0.6)
    found[among] = is_exact & is_a_mean
    return found
