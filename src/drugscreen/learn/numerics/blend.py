"""Sparse, dense and weighted regressions on one set of samples, and their sums."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg, special

from drugscreen.learn.numerics.kernel_ridge import Spectrum, gaussian, spread_of
from drugscreen.learn.numerics.single_effects import VARIANCES, Effects, single_effects

_PENALTIES = np.geomspace(0.01, 100, 25)  # over the kernel's spread
_CANDIDATES = 200  # shapes of predictors that the single effects choose among
_WEIGHTED, _WEIGHTED_PENALTY = 1500, 1.5


def shaped(Z: np.ndarray, shape: np.ndarray | int) -> np.ndarray:
    """A predictor acts as it is (0), or only when high (1), or only when low (2)."""
    return np.where(
        shape == 0, Z, 3 * np.where(shape == 1, np.maximum(Z - 1, 0), np.minimum(Z + 1, 0))
    )


@dataclass
class Blend:
    """A constant, a smooth kernel's duals, a few shaped predictors, and weighted kernels."""

    duals: np.ndarray
    constant: float = 0.0
    sparse: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # shape × p + predictor
    slopes: np.ndarray = field(default_factory=lambda: np.empty(0))
    chosen: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # the weighted kernel's
    weights: np.ndarray = field(default_factory=lambda: np.empty(0, np.float32))
    weighted_duals: np.ndarray = field(default_factory=lambda: np.empty(0))

    def add(self, other: "Blend", share: float) -> None:
        """At most one of all the parts that are added may have a weighted kernel."""
        self.duals = self.duals + share * other.duals
        self.constant += share * other.constant
        self.sparse, place = np.unique(np.r_[self.sparse, other.sparse], return_inverse=True)
        self.slopes = np.bincount(place, np.r_[self.slopes, share * other.slopes])
        if other.chosen.size:
            self.chosen, self.weights = other.chosen, other.weights
            self.weighted_duals = share * other.weighted_duals

    def predict(self, new: np.ndarray, old: np.ndarray, smooth: np.ndarray) -> np.ndarray:
        """`smooth` is `Samples.kernel` between the new and the old samples."""
        shape, column = np.divmod(self.sparse, old.shape[1])
        total = self.constant + smooth @ self.duals + shaped(new[:, column], shape) @ self.slopes
        if self.chosen.size:
            both = (np.take(Z, self.chosen, axis=1) * self.weights for Z in (new, old))
            total += gaussian(*both) @ self.weighted_duals
        return total


@dataclass(frozen=True, eq=False)
class Samples:
    """Standardised predictors. One with more `relevance` counts for more in the kernels."""

    Z: np.ndarray
    relevance: np.ndarray
    prior: np.ndarray | None = None  # of having an effect of its own; by default even

    @classmethod
    def of(cls, Z: np.ndarray, scale: np.ndarray, kinds: np.ndarray) -> Self:
        """A predictor that varies more than others of its kind is likelier to matter.

        Kinds are equally likely to hold an effect, unless one has very few predictors. Kind 0
        makes most of the kernel.
        """
        relevance, prior = np.empty((2, len(scale)))
        for kind in np.unique(kinds):
            own = kinds == kind
            relevance[own] = scale[own] / np.median(scale[own]) * (0.25 if kind else 1)
            mass = min(1, 10 * own.mean()) if kind else 1
            prior[own] = mass * scale[own] ** 3 / np.sum(scale[own] ** 3)
        return cls(Z, relevance, prior)

    def kernel(self, new: np.ndarray) -> np.ndarray:
        return gaussian(new * self._root, self.Z * self._root).astype(float)

    @cached_property
    def _root(self) -> np.ndarray:
        return np.sqrt(self.relevance, dtype=np.float32)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum.of(self.kernel(self.Z))

    def penalties(self, Y: np.ndarray) -> np.ndarray:
        """For each column, by leave-one-out: half on its own error, and half on that of all."""
        grid = _PENALTIES * spread_of(self.spectrum.kernel)
        errors = np.log(self.spectrum.errors(Y, grid) + 1e-300)
        return grid[(errors + errors.mean(axis=1, keepdims=True)).argmin(axis=0)]

    @cached_property
    def _rotated(self) -> np.ndarray:
        """Every shape of every predictor, in the kernel's eigenbasis, as (shape × p, n − 1)."""
        vectors = self.spectrum.vectors.astype(np.float32)
        return np.vstack([shaped(self.Z, shape).T @ vectors for shape in range(3)])

    @cached_property
    def _curvatures(self) -> dict[float, np.ndarray]:
        return {}

    @cached_property
    def _log_prior(self) -> np.ndarray:
        prior = np.tile(np.ones(self.Z.shape[1]) if self.prior is None else self.prior, 3)
        return np.log(prior / prior.sum())

    def sparse_and_dense(self, y: np.ndarray, penalty: float) -> tuple[Blend, Effects]:
        """Single effects on top of the smooth kernel, which acts as correlated noise."""
        spectrum, X, scale = self.spectrum, self._rotated, y.std() or 1.0
        inverse, rotated = 1 / (spectrum.values + penalty), y @ spectrum.vectors / scale
        noise = np.mean(rotated**2 * inverse) or 1.0
        if penalty not in self._curvatures:
            self._curvatures[penalty] = np.einsum("ji,ji,i->j", X, X, inverse.astype(np.float32))
        pull = X @ (inverse * rotated / noise).astype(np.float32)
        variance = 1 / (self._curvatures[penalty] / noise + 1 / VARIANCES[1])
        odds = self._log_prior + (pull**2 * variance + np.log(variance / VARIANCES[1])) / 2
        order = np.argpartition(-odds, min(_CANDIDATES, len(odds) - 1))
        kept, rest = np.sort(order[:_CANDIDATES]), order[_CANDIDATES:]

        root = np.sqrt(inverse / noise)
        none = special.logsumexp(np.r_[0.0, odds[rest]])  # the rest act much as none does
        whitened = (X[kept] * root.astype(np.float32)).T
        effects = single_effects(whitened, rotated * root, self._log_prior[kept], none)
        duals = spectrum.vectors @ (inverse * (rotated - effects.mean @ X[kept])) * scale
        shape, column = np.divmod(kept, self.Z.shape[1])
        left = y - shaped(self.Z[:, column], shape) @ effects.mean * scale
        return Blend(duals, spectrum.intercept(left, duals), kept, effects.mean * scale), effects

    def weighted(self, y: np.ndarray) -> Blend:
        """A kernel on the predictors most correlated with y, weighted by that correlation."""
        weights = np.abs((y - y.mean()).astype(np.float32) @ self.Z) / len(y) * self._root
        chosen = np.sort(np.argsort(-weights, kind="stable")[:_WEIGHTED])
        features = np.take(self.Z, chosen, axis=1) * weights[chosen]
        kernel = gaussian(features, features)
        kernel[np.diag_indices_from(kernel)] += _WEIGHTED_PENALTY * spread_of(kernel)
        factor = linalg.cho_factor(kernel.T, overwrite_a=True, check_finite=False)
        of_y, of_one = linalg.cho_solve(factor, np.c_[y, np.ones_like(y)].astype(np.float32)).T
        constant = float(of_y.sum() / of_one.sum())
        duals = (of_y - constant * of_one).astype(float)
        return Blend(0 * y, constant, chosen=chosen, weights=weights[chosen], weighted_duals=duals)

    def slopes(self, blend: Blend) -> np.ndarray:
        """About how much a blend rises with each predictor, at a typical sample."""
        # Between typical samples the Gaussian kernel is 1/e, and nearly linear.
        slopes = blend.duals.astype(np.float32) @ self.Z * self.relevance / self.relevance.sum()
        squares = blend.weights.astype(float) ** 2
        pulls = blend.weighted_duals.astype(np.float32) @ self.Z
        slopes[blend.chosen] += pulls[blend.chosen] * squares / (squares.sum() or 1)
        p = len(slopes)
        return slopes / np.e + np.bincount(blend.sparse % p, blend.slopes, p)
