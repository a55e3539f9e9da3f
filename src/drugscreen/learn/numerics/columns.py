"""What the correlated columns of a matrix say of one another. Each has mean 0 and variance 1."""

import numpy as np
from scipy.linalg import lapack

from drugscreen.learn.numerics import constants


def precision(Y: np.ndarray, ridge: float) -> np.ndarray:
    """Return the inverse of the columns' correlation matrix, with `ridge` added to its diagonal."""
    return np.linalg.inv(Y.T @ Y / len(Y) + ridge * np.eye(Y.shape[1]))


def fill(Y: np.ndarray, ridge: float | None = None, rounds: int | None = None) -> np.ndarray:
    """Replace each NaN by its Gaussian expectation, given the rest of its row."""
    ridge = constants.FILL_RIDGE if ridge is None else ridge
    rounds = constants.FILL_ROUNDS if rounds is None else rounds
    gaps, filled = np.isnan(Y), np.nan_to_num(Y)
    for _ in range(rounds if gaps.any() else 0):
        inverse = precision(filled, ridge)
        pulls = np.nan_to_num(Y) @ inverse
        for i in np.flatnonzero(gaps.any(axis=1)):
            missing = np.flatnonzero(gaps[i])
            block = inverse[missing].take(missing, axis=1)
            _, solved, _ = lapack.dposv(block.T, pulls[i, missing], lower=True, overwrite_a=True)
            filled[i, missing] = -solved
    return filled


def unique_parts(Y: np.ndarray, ridge: float | None = None) -> np.ndarray:
    """Return what is left of each column once it is regressed on all the others."""
    inverse = precision(Y, constants.UNIQUE_RIDGE if ridge is None else ridge)
    return Y @ inverse / inverse.diagonal()
