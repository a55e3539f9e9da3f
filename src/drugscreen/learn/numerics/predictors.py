"""Sparse, dense and weighted regressions on one matrix of predictors."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from drugscreen.cohort.features import FeatureKind
from drugscreen.learn.numerics import constants
from drugscreen.learn.numerics.blend import Blend, Shape, shaped
from drugscreen.learn.numerics.kernel_ridge import Spectrum, gaussian, spread_of
from drugscreen.learn.numerics.single_effects import Effects, single_effects


def largest(values: np.ndarray, count: int) -> np.ndarray:
    """The positions of the `count` largest, in order of position. Of equal ones, the first."""
    if count >= len(values):
        return np.arange(len(values))
    threshold = np.partition(values, -count)[-count]
    above = np.flatnonzero(values > threshold)
    return np.sort(np.r_[above, np.flatnonzero(values == threshold)[: count - len(above)]])


@dataclass(frozen=True, eq=False)
class Predictors:
    """Standardised predictors. One with more `relevance` counts for more in the kernels."""

    Z: np.ndarray  # samples × predictors
    relevance: np.ndarray
    prior: np.ndarray | None = None  # of having an effect of its own; by default even

    @classmethod
    def of(cls, Z: np.ndarray, scale: np.ndarray, kinds: np.ndarray) -> Self:
        """A predictor that varies more than others of its kind is likelier to matter.

        Kinds are equally likely to hold an effect, unless one has very few predictors. Expression
        makes most of the kernel.
        """
        relevance, prior = np.empty((2, len(scale)))
        for kind in np.unique(kinds):
            own = kinds == kind
            weight, mass = 1.0, 1.0
            if kind != FeatureKind.EXPRESSION:
                weight = constants.ALTERATION_RELEVANCE
                mass = min(1, own.mean() / constants.FULL_PRIOR_SHARE)
            relevance[own] = scale[own] / np.median(scale[own]) * weight
            powers = scale[own] ** constants.PRIOR_POWER
            prior[own] = mass * powers / powers.sum()
        return cls(Z, relevance, prior)

    def kernel(self, new: np.ndarray) -> np.ndarray:
        return gaussian(new * self._weights, self.Z * self._weights).astype(float)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum.of(self.kernel(self.Z))

    def penalties(self, Y: np.ndarray) -> np.ndarray:
        """For each column, by leave-one-out: half on its own error, and half on that of all."""
        grid = constants.KERNEL_PENALTIES * spread_of(self.spectrum.kernel)
        errors = np.log(self.spectrum.errors(Y, grid) + 1e-300)
        return grid[(errors + errors.mean(axis=1, keepdims=True)).argmin(axis=0)]

    def sparse_and_dense(self, y: np.ndarray, penalty: float) -> tuple[Blend, Effects]:
        """Single effects on top of the smooth kernel, which acts as correlated noise.

        In the kernel's eigenbasis that noise is independent, with variances noise / inverse.
        """
        spectrum, X, scale = self.spectrum, self._rotated, y.std() or 1.0
        inverse, rotated = 1 / (spectrum.values + penalty), y @ spectrum.vectors / scale
        noise = np.mean(rotated**2 * inverse) or 1.0
        kept, log_none = self._candidates(rotated, inverse, noise, penalty)

        whitening = np.sqrt(inverse / noise)
        whitened = (X[kept] * whitening.astype(np.float32)).T
        effects = single_effects(
            whitened, rotated * whitening, self._log_prior[kept], log_none, constants.N_EFFECTS
        )
        duals = spectrum.vectors @ (inverse * (rotated - effects.mean @ X[kept])) * scale
        shape, column = np.divmod(kept, self.Z.shape[1])
        rest = y - shaped(self.Z[:, column], shape) @ effects.mean * scale
        return Blend(duals, spectrum.intercept(rest, duals), kept, effects.mean * scale), effects

    def _candidates(
        self, rotated: np.ndarray, inverse: np.ndarray, noise: float, penalty: float
    ) -> tuple[np.ndarray, float]:
        """The shaped predictors likeliest to have an effect, and the log odds of none of them."""
        X, prior_variance = self._rotated, constants.EFFECT_VARIANCES[1]
        if penalty not in self._curvatures:
            self._curvatures[penalty] = np.einsum("ji,ji,i->j", X, X, inverse.astype(np.float32))
        pull = X @ (inverse * rotated / noise).astype(np.float32)
        variance = 1 / (self._curvatures[penalty] / noise + 1 / prior_variance)
        log_odds = self._log_prior + (pull**2 * variance + np.log(variance / prior_variance)) / 2

        kept = largest(log_odds, constants.N_CANDIDATES)
        # An effect of any other predictor acts much as no effect does, whose log odds are 0.
        log_odds[kept] = -np.inf
        top = max(log_odds.max(), 0.0)
        return kept, top + np.log(np.exp(-top) + np.exp(log_odds - top).sum())

    def weighted(self, y: np.ndarray) -> Blend:
        """A kernel on the predictors most correlated with y, weighted by that correlation."""
        weights = np.abs((y - y.mean()).astype(np.float32) @ self.Z) / len(y) * self._weights
        chosen = largest(weights, constants.N_WEIGHTED)
        features = np.take(self.Z, chosen, axis=1) * weights[chosen]
        kernel = gaussian(features, features)
        kernel[np.diag_indices_from(kernel)] += constants.WEIGHTED_PENALTY * spread_of(kernel)
        factor = linalg.cho_factor(kernel.T, overwrite_a=True, check_finite=False)
        of_y, of_one = linalg.cho_solve(factor, np.c_[y, np.ones_like(y)].astype(np.float32)).T
        constant = float(of_y.sum() / of_one.sum())
        return Blend(
            duals=np.zeros_like(y),
            constant=constant,
            chosen=chosen,
            weights=weights[chosen],
            weighted_duals=(of_y - constant * of_one).astype(float),
        )

    def slopes(self, blend: Blend) -> np.ndarray:
        """About how much a blend rises with each predictor, at a typical sample."""
        # Between typical samples the Gaussian kernel is 1/e, and nearly linear.
        slopes = blend.duals.astype(np.float32) @ self.Z * self.relevance / self.relevance.sum()
        squares = blend.weights.astype(float) ** 2
        pulls = blend.weighted_duals.astype(np.float32) @ self.Z
        slopes[blend.chosen] += pulls[blend.chosen] * squares / (squares.sum() or 1)
        p = len(slopes)
        return slopes / np.e + np.bincount(blend.sparse % p, blend.slopes, p)

    @cached_property
    def _weights(self) -> np.ndarray:
        return np.sqrt(self.relevance, dtype=np.float32)

    @cached_property
    def _rotated(self) -> np.ndarray:
        """Every shape of every predictor, in the kernel's eigenbasis, as (shape × p, n − 1)."""
        vectors = self.spectrum.vectors.astype(np.float32)
        return np.vstack([shaped(self.Z, shape).T @ vectors for shape in Shape])

    @cached_property
    def _curvatures(self) -> dict[float, np.ndarray]:
        return {}

    @cached_property
    def _log_prior(self) -> np.ndarray:
        prior = np.ones(self.Z.shape[1]) if self.prior is None else self.prior
        prior = np.tile(prior, len(Shape))
        return np.log(prior / prior.sum())
