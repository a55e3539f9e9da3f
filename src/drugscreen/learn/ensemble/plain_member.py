"""The ensemble's plain member by itself: single effects on top of a kernel, for every drug."""

from collections.abc import Iterator

import numpy as np

from drugscreen.learn.ensemble.shared import completed
from drugscreen.learn.numerics.blend import Blend
from drugscreen.learn.numerics.columns import fill
from drugscreen.learn.numerics.predictors import Predictors
from drugscreen.learn.numerics.single_effects import Effects
from saddlenet.scaling import standardize_columns

_BATCH = 64  # drugs that share their passes over the predictors


def plain_fits(predictors: Predictors, Y: np.ndarray) -> Iterator[tuple[Blend, Effects]]:
    """Fit each column of Y, which may have gaps. The models predict in standard deviations."""
    Y = standardize_columns(Y)[0]
    if np.isnan(Y).any():
        Y, _ = completed(predictors, Y, predictors.penalties(fill(Y)))
    Y = standardize_columns(Y)[0]
    penalties = predictors.penalties(Y)
    for first in range(0, Y.shape[1], _BATCH):
        batch = slice(first, first + _BATCH)
        yield from predictors.many_sparse_and_dense(Y[:, batch].T, penalties[batch])
