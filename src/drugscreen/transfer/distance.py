"""Whether a new sample is like the training lines at all."""

from dataclasses import dataclass

import numpy as np

from drugscreen.errors import some
from drugscreen.learn.landscape import Landscape

_LARGEST = 2.0  # root mean square z, where there are no training lines to compare with
_FEWEST_GENES = 30  # for a correlation between samples


@dataclass(frozen=True)
class Standing:
    """`distance` is 1 at the edge of the training lines."""

    distance: np.ndarray
    blank: np.ndarray

    @property
    def outside(self) -> np.ndarray:
        return (self.distance > 1) | self.blank

    def warnings(self, names: list[str]) -> list[str]:
        faults = {
            "lack most of the genes that the others have": self.blank,
            "lie outside the training lines": self.outside & ~self.blank,
        }
        return [
            f"Warning: {which.sum():,} of {len(names):,} samples {fault}, so do not trust their "
            f"predictions: {some(np.array(names)[which].tolist())}."
            for fault, which in faults.items()
            if which.any()
        ]


def standing(values: np.ndarray, training: Landscape) -> Standing:
    """A sample is far if its genes stray too much, or if it resembles no training line."""
    present = ~np.isnan(values).all(axis=0)
    if not present.any():
        return Standing(np.full(len(values), np.nan), np.zeros(len(values), bool))
    training, counts = training.only(present), (~np.isnan(values)).sum(axis=1)
    Z = np.nan_to_num((values[:, present] - training.center) / training.scale)
    lines, sizes = training.Z.astype(float), np.sqrt((Z**2).sum(axis=1) / np.maximum(counts, 1))
    own = np.sqrt(np.mean(lines**2, axis=1))
    limit = max(1.25 * np.quantile(own, 0.99), 1.5 * np.median(own)) if len(lines) else _LARGEST
    distance = sizes / (limit or 1)
    if len(lines) and present.sum() >= _FEWEST_GENES:
        new, old = (v / np.maximum(np.linalg.norm(v, axis=1), 1e-12)[:, None] for v in (Z, lines))
        usual = (old @ old.T - 2 * np.eye(len(old))).max(axis=1)
        weakest = min(np.quantile(usual, 0.01), np.median(usual) / 2)
        unlike = (1 - (new @ old.T).max(axis=1)) / (1 - weakest)
        # A sample near the average resembles no line in particular, and is no stranger for that.
        distance = np.maximum(
            distance, unlike * np.minimum(1, sizes / (np.quantile(own, 0.25) or 1))
        )
    return Standing(np.where(counts, distance, np.nan), 2 * counts < present.sum())


def projection(harmonized: list[np.ndarray], training: Landscape) -> list[np.ndarray]:
    """The training lines, and each version of the samples, on the lines' first two components."""
    present = ~np.isnan(harmonized[-1]).all(axis=0)
    training = training.only(present)
    lines = training.Z.astype(float)
    axes = np.zeros((present.sum(), 2))
    axes[:, : min(2, *lines.shape)] = np.linalg.svd(lines, full_matrices=False)[2][:2].T
    samples = (
        np.nan_to_num((v[:, present] - training.center) / training.scale) for v in harmonized
    )
    return [Z @ axes for Z in (lines, *samples)]
