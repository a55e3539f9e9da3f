"""A sum of sparse, dense and weighted regressions."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from drugscreen.learn.numerics.kernel_ridge import gaussian

# Stored models were fitted with these, so they cannot change.
_HINGE = 1  # standard deviations beyond which a predictor counts as high or low
_HINGE_SCALE = 3


class Shape(IntEnum):
    """Where a predictor acts. Only models stored by earlier releases have any but LINEAR."""

    LINEAR = 0
    WHEN_HIGH = 1
    WHEN_LOW = 2


def shaped(Z: np.ndarray, shape: np.ndarray | int) -> np.ndarray:
    """Return standardised predictors in one `Shape`, or each column in its own shape."""
    if np.all(shape == Shape.LINEAR):
        return Z
    hinge, scale = _HINGE, _HINGE_SCALE
    # For each Shape: where it starts to act, the least and the most that it gives, and its scale.
    table = [[0, -np.inf, np.inf, 1], [hinge, 0, np.inf, scale], [-hinge, -np.inf, 0, scale]]
    start, least, most, factor = np.array(table, np.result_type(Z, np.float32))[shape].T
    values = Z - start
    np.maximum(values, least, out=values)
    np.minimum(values, most, out=values)
    values *= factor
    return values


def weighted_columns(Z: np.ndarray, columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return these columns of Z, each times its weight."""
    chosen = Z[:, columns]
    chosen *= weights
    return chosen


@dataclass
class Blend:
    """A constant, a smooth kernel's duals, a few single predictors, and weighted kernels."""

    duals: np.ndarray
    constant: float = 0.0
    sparse: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # shape × p + predictor
    slopes: np.ndarray = field(default_factory=lambda: np.empty(0))
    chosen: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # the weighted kernel's
    weights: np.ndarray = field(default_factory=lambda: np.empty(0, np.float32))
    weighted_duals: np.ndarray = field(default_factory=lambda: np.empty(0))

    def add(self, other: "Blend", share: float) -> None:
        """Add `share` times another blend.

        At most one of all that are added may have a weighted kernel.
        """
        self.duals = self.duals + share * other.duals
        self.constant += share * other.constant
        self.sparse, place = np.unique(np.r_[self.sparse, other.sparse], return_inverse=True)
        self.slopes = np.bincount(place, np.r_[self.slopes, share * other.slopes])
        if other.chosen.size:
            self.chosen, self.weights = other.chosen, other.weights
            self.weighted_duals = share * other.weighted_duals

    def predict(self, new: np.ndarray, old: np.ndarray, smooth: np.ndarray) -> np.ndarray:
        """Predict the `new` samples. `smooth` is their `Predictors.kernel` with the `old` ones."""
        total = self.constant + smooth @ self.duals + self.sparse_part(new)
        if self.chosen.size:
            both = (weighted_columns(Z, self.chosen, self.weights) for Z in (new, old))
            total += gaussian(*both) @ self.weighted_duals
        return total

    def sparse_part(self, Z: np.ndarray) -> np.ndarray:
        """Return the part of the prediction that the single predictors give."""
        shape, column = np.divmod(self.sparse, Z.shape[1])
        # Unlike `@`, einsum makes no copy of the columns in double precision.
        return np.einsum("ij,j->i", shaped(Z[:, column], shape), self.slopes)
