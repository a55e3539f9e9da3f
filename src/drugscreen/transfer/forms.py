"""Putting each new sample on a log scale, if it is not."""

from enum import StrEnum

import numpy as np

from drugscreen.cohort.genes.tidy import LARGEST_LOG
from drugscreen.core.matrix import LARGEST_USUAL_LOG

_FEWEST_GENES = 10  # for a median ratio
_FEWEST_FOR_A_FORM = 30  # genes, from which a sample's own values tell its form


class Form(StrEnum):
    """What is done to a sample's values to put them on a log scale."""

    PLAIN = "plain"
    LOG = "log"
    LOG_CPM = "log CPM"


def form_of(values: np.ndarray) -> Form:
    """Return what would put these values on a log scale. Unlogged values are large, or skewed."""
    some = values[:: 1 + values.size // 2_000_000]
    some = some[~np.isnan(some)]
    if not some.size or some.min() < 0:
        return Form.PLAIN
    skewed = some.max() > LARGEST_USUAL_LOG and some.mean() > 2 * np.median(some)
    if not (some.max() > LARGEST_LOG or skewed):
        return Form.PLAIN
    return Form.LOG_CPM if (some == some.round()).all() else Form.LOG


def forms_of(values: np.ndarray) -> np.ndarray:
    """Return the `Form` that each column needs. With few genes, a sample follows the majority."""
    forms = np.array([form_of(column) for column in values.T], object)
    if len(values) < _FEWEST_FOR_A_FORM and (forms != Form.PLAIN).mean() > 0.5:
        forms[~(values < 0).any(axis=0)] = form_of(values[:, forms != Form.PLAIN])
    return forms


def in_form(values: np.ndarray, form: Form, counted: np.ndarray) -> np.ndarray:
    """Apply a form to genes × samples. Only the `counted` samples hold counts."""
    if form is Form.PLAIN:
        return values
    if form is Form.LOG_CPM:
        values = values.astype(float)
        values[:, counted] = _per_million(values[:, counted])
    return np.log2(1 + values.clip(min=0))  # a sample with negative values is never taken so


def _per_million(counts: np.ndarray) -> np.ndarray:
    """Convert genes × samples of counts to counts per million.

    A sample's depth is its median ratio to the others, as a few abundant genes would sway a total.
    """
    depth = np.nansum(counts, axis=0, dtype=float)
    filled = depth > 0
    common = counts[:, filled][(counts[:, filled] > 0).all(axis=1)]
    if len(common) >= _FEWEST_GENES:
        logs = np.log(common)
        ratios = np.exp(np.median(logs - logs.mean(axis=1, keepdims=True), axis=0))
        depth[filled] = ratios * np.median(depth[filled] / ratios)
    return counts / np.where(filled, depth, 1) * 1e6
