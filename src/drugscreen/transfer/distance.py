"""Whether a new sample is like the training lines at all."""

from dataclasses import dataclass

import numpy as np

from drugscreen.core.errors import some
from drugscreen.core.notes import Code, Note, warning
from drugscreen.learn.training_expression import TrainingExpression

_LARGEST = 2.0  # root mean square z, where there are no training lines to compare with
_FEWEST_GENES = 30  # for a correlation between samples


@dataclass(frozen=True)
class Standing:
    """How far each new sample is from the training lines. `distance` is 1 at their edge."""

    distance: np.ndarray
    blank: np.ndarray
    off_scale: np.ndarray | bool = False  # in its mutations or copy number

    @property
    def outside(self) -> np.ndarray:
        """Whether each sample is too far, too empty, or off scale in its alterations."""
        return (self.distance > 1) | self.blank | self.off_scale

    def warnings(self, names: list[str]) -> list[Note]:
        """Return a warning for the samples that are too empty, and one for those too far."""
        faults = {
            "lack most of the genes that the others have": self.blank,
            "lie outside the training lines": (self.distance > 1) & ~self.blank,
        }
        return [
            warning(
                Code.OUTSIDE_TRAINING,
                f"{which.sum():,} of {len(names):,} samples {fault}, and get no interval: "
                f"{some(np.array(names)[which].tolist())}.",
            )
            for fault, which in faults.items()
            if which.any()
        ]


def standing(values: np.ndarray, training: TrainingExpression) -> Standing:
    """Measure each sample's distance: by how far its genes stray, and by its nearest line."""
    present = ~np.isnan(values).all(axis=0)
    if not present.any():
        return Standing(np.full(len(values), np.nan), np.zeros(len(values), bool))
    training, counts = training.only(present), (~np.isnan(values)).sum(axis=1)
    Z = np.nan_to_num((values[:, present] - training.center) / training.scale)
    sizes = np.sqrt((Z**2).sum(axis=1) / np.maximum(counts, 1))
    lines = training.Z.astype(float)
    line_sizes = np.sqrt(np.mean(lines**2, axis=1))
    limit = _LARGEST
    if len(lines):
        limit = max(1.25 * np.quantile(line_sizes, 0.99), 1.5 * np.median(line_sizes))
    distance = sizes / (limit or 1)
    if len(lines) and present.sum() >= _FEWEST_GENES:
        # A sample near the average resembles no line in particular, and is no stranger for that.
        weight = np.minimum(1, sizes / (np.quantile(line_sizes, 0.25) or 1))
        distance = np.maximum(distance, _dissimilarity(Z, lines) * weight)
    return Standing(np.where(counts, distance, np.nan), blank=counts < present.sum() / 2)


def _dissimilarity(samples: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Return 1 − the cosine with the nearest line, relative to that of the most isolated lines."""
    samples = samples / np.maximum(np.linalg.norm(samples, axis=1), 1e-12)[:, None]
    lines = lines / np.maximum(np.linalg.norm(lines, axis=1), 1e-12)[:, None]
    among_lines = lines @ lines.T - 2 * np.eye(len(lines))  # a line is not its own neighbour
    nearest = among_lines.max(axis=1)
    weakest = min(np.quantile(nearest, 0.01), np.median(nearest) / 2)
    return (1 - (samples @ lines.T).max(axis=1)) / (1 - weakest)


def projection(harmonized: list[np.ndarray], training: TrainingExpression) -> list[np.ndarray]:
    """Project the training lines, and each version of the samples, on the lines' first two PCs."""
    present = ~np.isnan(harmonized[-1]).all(axis=0)
    training = training.only(present)
    lines = training.Z.astype(float)
    axes = np.zeros((present.sum(), 2))
    # The lines are far fewer than the genes, so their products are quicker to decompose.
    leading = lines.T @ np.linalg.eigh(lines @ lines.T)[1][:, :-3:-1]
    axes[:, : leading.shape[1]] = leading / np.maximum(np.linalg.norm(leading, axis=0), 1e-12)
    samples = (
        np.nan_to_num((v[:, present] - training.center) / training.scale) for v in harmonized
    )
    return [Z @ axes for Z in (lines, *samples)]
