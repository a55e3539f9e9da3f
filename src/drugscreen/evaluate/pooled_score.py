"""One correlation over all of a drug's held-out lines, with its limits and its p-value.

docs/method.md gives the reasons, and docs/accuracy.md how well they hold.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from drugscreen.cohort.genes.features import missing_limits
from drugscreen.learn.numerics.kernel_ridge import spread_of
from drugscreen.learn.numerics.predictors import Predictors
from drugscreen.learn.panel import scaled

# Each line is tested on by a model that the others trained, and trains theirs. So the two products
# of a pair of lines move together, which at worst doubles the variance of independent pairs.
VARIANCE_INFLATION = 2
FEWEST_LINES = 6  # for a score
_PERMUTATIONS = 1000
_ROUNDING = 1e-9  # of a response's spread; a smaller deviation is none


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A drug's measured lines and their folds. Only those that are `tested` have been predicted."""

    y: np.ndarray
    folds: np.ndarray
    tested: np.ndarray
    _permuted: dict[int, np.ndarray] = field(default_factory=dict, repr=False)  # by seed

    def r(self, predicted: np.ndarray) -> float:
        """Return Pearson's r of the tested lines' predictions, about each fold's training mean.

        A fold whose test lines go against the rest is also predicted most boldly, so plain pooling
        is biased low. Giving each fold's predictions one size removes that. It costs accuracy
        where r is high, and there the plain r has no bias, so that takes over with its square.
        """
        deviations, observed = self.deviations(predicted), self.deviations(self.y[self.tested])
        _, fold = np.unique(self.folds[self.tested], return_inverse=True)
        sizes = np.sqrt(np.bincount(fold, deviations**2) / np.bincount(fold))
        evened = _cosine(deviations / np.where(sizes > 0, sizes, 1)[fold], observed)
        plain = self.plain_r(predicted)
        return float(evened + (plain - evened) * max(plain, 0) ** 2)

    def plain_r(self, predicted: np.ndarray) -> float:
        """Return Pearson's r about each fold's training mean, with no correction for its bias."""
        observed = self.deviations(self.y[self.tested])
        return float(_correlation(self.deviations(predicted), observed))

    def deviations(self, values: np.ndarray) -> np.ndarray:
        """Subtract from each tested line's value the mean response of its training lines."""
        deviations = values - self._training_means(self.y[:, None])[self.tested, 0]
        return np.where(np.abs(deviations) > _ROUNDING * np.ptp(self.y), deviations, 0)

    def smoothed(self, weights: np.ndarray) -> np.ndarray:
        """Predict the tested lines by these weights on their training lines' deviations."""
        Y = self.y[:, None]
        return (self._training_means(Y)[self.tested] + self._smoothed(weights, Y))[:, 0]

    def null(self, weights: np.ndarray, seed: int) -> "Null":
        """Return how `plain_r` varies under permuted responses, for a model of these weights."""
        if seed not in self._permuted:
            centred = ((self.y - self.y.mean()) / (self.y.std() or 1)).astype(np.float32)
            copies = np.tile(centred, (_PERMUTATIONS, 1))
            self._permuted[seed] = np.random.default_rng(seed).permuted(copies, axis=1).T
        Y = self._permuted[seed]
        observed = (Y - self._training_means(Y))[self.tested]
        z = fisher_z(_correlation(self._smoothed(weights.astype(np.float32), Y), observed))
        spread = float(z.std())
        skewness = float(np.mean((z - z.mean()) ** 3)) / (spread or 1) ** 3
        return Null(float(z.mean()), spread, skewness)

    @cached_property
    def trains(self) -> np.ndarray:
        """Whether each line, in columns, trains the model of each tested line."""
        return self.folds[self.tested, None] != self.folds

    def _smoothed(self, weights: np.ndarray, Y: np.ndarray) -> np.ndarray:
        weights = weights[self.tested] * self.trains
        return weights @ Y - weights.sum(axis=1)[:, None] * self._training_means(Y)[self.tested]

    def _training_means(self, Y: np.ndarray) -> np.ndarray:
        names, fold = np.unique(self.folds, return_inverse=True)
        trains = (names[:, None] != self.folds).astype(Y.dtype)
        return (trains @ Y / np.maximum(trains.sum(axis=1), 1)[:, None])[fold]


@dataclass(frozen=True)
class Null:
    """The null distribution of r, as the moments of Fisher's z over permutations."""

    mean: float
    spread: float
    skewness: float

    def p(self, r: float) -> float:
        """Return the one-sided p of r, from the gamma distribution that has these moments.

        So it can be smaller than any permutation shows. A negative skew is taken as none, as it
        would give the upper tail an end.
        """
        if not self.spread:
            return 1.0
        score = (float(fisher_z(r)) - self.mean) / self.spread
        if self.skewness < 0.01:
            return float(special.ndtr(-score))
        shape = 4 / self.skewness**2
        return float(special.gammaincc(shape, max(shape + score * np.sqrt(shape), 0)))


def kernel_weights(expression: np.ndarray, kinds: np.ndarray, max_missing: float) -> np.ndarray:
    """Return lines × lines weights of a kernel ridge, which stands in for refitting a method."""
    lines = np.arange(len(expression))
    genes = scaled(expression, lines, missing_limits(kinds, max_missing), np.float32)
    spectrum = Predictors.of(genes.Z, genes.scale, kinds[genes.genes]).spectrum
    shrinkage = spectrum.values / (spectrum.values + spread_of(spectrum.kernel))
    return (spectrum.vectors * shrinkage) @ spectrum.vectors.T


def tissue_weights(tissues: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """Return lines × lines weights that average the training lines of the same tissue."""
    _, numbers = np.unique(tissues, return_inverse=True)  # which compare faster than names
    same = (numbers[:, None] == numbers) & (tissues != "") & (folds[:, None] != folds)
    return same / np.maximum(same.sum(axis=1), 1)[:, None]


def standard_error(lines: int) -> float:
    """Return the standard error of Fisher's z, for a cross-validated r on this many lines."""
    return float(np.sqrt(VARIANCE_INFLATION / (lines - 3)))


def limits(r: float, lines: int, level: float) -> tuple[float, float]:
    """Return the confidence limits of a cross-validated r on this many lines."""
    margin = special.ndtri((1 + level) / 2) * standard_error(lines)
    return float(np.tanh(fisher_z(r) - margin)), float(np.tanh(fisher_z(r) + margin))


def fisher_z(r: float | np.ndarray) -> np.ndarray:
    """Return arctanh(r), which is kept finite at r = ±1."""
    return np.arctanh(np.clip(r, -1 + 1e-7, 1 - 1e-7))


def _cosine(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the cosine of each pair of columns, or 0 if either is all zero."""
    norms = np.linalg.norm(a, axis=0) * np.linalg.norm(b, axis=0)
    return (a * b).sum(axis=0) / np.where(norms > 0, norms, 1)


def _correlation(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return _cosine(a - a.mean(axis=0), b - b.mean(axis=0))
