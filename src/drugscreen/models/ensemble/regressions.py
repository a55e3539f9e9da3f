"""Sparse, dense and weighted regressions on one matrix of predictors, and their sums."""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Self

import numpy as np

from drugscreen.cohort.stored import FeatureKind
from drugscreen.models.ensemble import constants
from drugscreen.models.kernel_ridge import Spectrum, gaussian, gaussian_ridge, spread_of

# Stored models were fitted with these, so they cannot change.
_HINGE = 1  # standard deviations beyond which a predictor counts as high or low
_HINGE_SCALE = 3

_MOST_SWEEPS = 100
_SETTLED = 0.01  # the largest change of a probability in a sweep

_BLOCK = 100_000  # values at a time, which stay in the cache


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


def _weighted_columns(Z: np.ndarray, columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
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
            both = (_weighted_columns(Z, self.chosen, self.weights) for Z in (new, old))
            total += gaussian(*both) @ self.weighted_duals
        return total

    def sparse_part(self, Z: np.ndarray) -> np.ndarray:
        """Return the part of the prediction that the single predictors give."""
        shape, column = np.divmod(self.sparse, Z.shape[1])
        # Unlike `@`, einsum makes no copy of the columns in double precision.
        return np.einsum("ij,j->i", shaped(Z[:, column], shape), self.slopes)


@dataclass(frozen=True)
class Effects:
    """The posterior of single effects. `shares[k, j]` is the probability that effect k is j's."""

    shares: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    converged: bool
    degrees_of_freedom: float = 0.0  # that the fit has used: Stein's, the posterior variance of Xb

    @property
    def inclusion(self) -> np.ndarray:
        """Each predictor's probability of having any of the effects."""
        return 1 - np.prod(1 - np.minimum(self.shares, 1), axis=0)


def many_single_effects(
    pulls: np.ndarray, grams: np.ndarray, log_prior: np.ndarray, log_none: np.ndarray, effects: int
) -> list[Effects]:
    """Fit y = Xb + noise of variance 1 for many problems, from X'y (`pulls`) and X'X (`grams`).

    b is a sum of `effects`. Each is that of one predictor, with the log odds `log_prior`, or of
    none. The fit is by coordinate ascent on the variational bound, until each problem settles.
    """
    prior_variances = constants.EFFECT_VARIANCES[:, None]
    curvatures = grams.diagonal(axis1=1, axis2=2).astype(float)
    variances = 1 / (curvatures[:, None] + 1 / prior_variances)  # problem, variance, predictor
    base = np.log(variances / prior_variances) / 2 - np.log(len(prior_variances))
    base += log_prior[:, None]
    shares, means, squares, explained = np.zeros((4, effects, *pulls.shape))
    unsettled = np.arange(len(pulls))
    for _ in range(_MOST_SWEEPS):
        i, before = unsettled, shares[:, unsettled]
        open_base, open_variances = base[i], variances[i]
        open_grams = grams if len(i) == len(grams) else grams[i]  # which is a large copy
        for k in range(effects):
            z = pulls[i] - explained[:, i].sum(axis=0) + explained[k, i]
            odds = open_base + (z * z / 2)[:, None] * open_variances
            top = np.maximum(odds.max(axis=(1, 2)), log_none[i])
            weights = np.exp(odds - top[:, None, None])
            weights /= (weights.sum(axis=(1, 2)) + np.exp(log_none[i] - top))[:, None, None]
            shares[k, i] = weights.sum(axis=1)
            weights *= open_variances
            variance = weights.sum(axis=1)
            means[k, i] = mean = variance * z
            squares[k, i] = variance + (weights * open_variances).sum(axis=1) * z * z
            explained[k, i] = (open_grams @ mean.astype(grams.dtype)[..., None])[..., 0]
        unsettled = i[~(np.abs(shares[:, i] - before).max(axis=(0, 2)) < _SETTLED)]
        if not unsettled.size:
            break
    freedom = (squares * curvatures - means * explained).sum(axis=(0, 2))
    total, spread = means.sum(axis=0), (squares - means**2).sum(axis=0)
    return [
        Effects(shares[:, j], total[j], spread[j], j not in unsettled, float(freedom[j]))
        for j in range(len(pulls))
    ]


def largest(values: np.ndarray, count: int) -> np.ndarray:
    """Return the positions of the `count` largest values, in order.

    Of equal ones, the first win.
    """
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
        """Weigh standardised predictors by their original `scale` and their kind.

        A predictor that varies more than others of its kind is likelier to matter. Kinds are
        equally likely to hold an effect, unless one has very few predictors. Expression makes most
        of the kernel.
        """
        relevance, prior = np.empty((2, len(scale)))
        for kind in np.unique(kinds):
            of_kind = kinds == kind
            weight, mass = 1.0, 1.0
            if kind != FeatureKind.EXPRESSION:
                weight = constants.ALTERATION_RELEVANCE
                mass = min(1, of_kind.mean() / constants.FULL_PRIOR_SHARE)
            relevance[of_kind] = scale[of_kind] / np.median(scale[of_kind]) * weight
            powers = scale[of_kind] ** constants.PRIOR_POWER
            prior[of_kind] = mass * powers / powers.sum()
        return cls(Z, relevance, prior)

    def kernel(self, new: np.ndarray) -> np.ndarray:
        """Return the Gaussian kernel between new samples and the training samples."""
        weighted = self.Z * self._weights
        return gaussian(weighted if new is self.Z else new * self._weights, weighted).astype(float)

    @cached_property
    def spectrum(self) -> Spectrum:
        """The decomposed kernel of the training samples."""
        return Spectrum.of(self.kernel(self.Z))

    def penalties(self, Y: np.ndarray, groups: np.ndarray | None = None) -> np.ndarray:
        """Choose each column's penalty by held-out error: half on its own, half on the mean.

        Each sample is left out in turn, with the rest of its group if `groups` are given.
        """
        grid = constants.KERNEL_PENALTIES * spread_of(self.spectrum.kernel)
        errors = np.log(self.spectrum.errors(Y, grid, groups) + 1e-300)
        return grid[(errors + errors.mean(axis=1, keepdims=True)).argmin(axis=0)]

    def many_sparse_and_dense(
        self, responses: np.ndarray, penalties: np.ndarray
    ) -> list[tuple[Blend, Effects]]:
        """Fit single effects on top of the smooth kernel, for each row of `responses`.

        The kernel acts as correlated noise. In its eigenbasis that noise is independent, with
        variances noise / inverse.
        """
        spectrum, X = self.spectrum, self._rotated
        scales = responses.std(axis=1, keepdims=True)
        scales[scales == 0] = 1
        inverse = 1 / (spectrum.values + penalties[:, None])
        rotated = responses @ spectrum.vectors / scales
        noise = np.mean(rotated**2 * inverse, axis=1, keepdims=True)
        noise[noise == 0] = 1
        pulls = (inverse * rotated / noise).astype(np.float32) @ X.T
        self._add_curvatures(penalties)
        found = map(self._candidates, pulls, noise[:, 0], penalties)
        kept, log_none = map(np.array, zip(*found, strict=True))

        # A response's candidates are gathered when they are needed, and so stay in the cache.
        grams = np.empty((*kept.shape, kept.shape[1]), np.float32)
        for k, whitening in enumerate(np.sqrt(inverse / noise).astype(np.float32)):
            whitened = X[kept[k]]
            whitened *= whitening
            np.matmul(whitened, whitened.T, out=grams[k])
        all_effects = many_single_effects(
            np.take_along_axis(pulls, kept, axis=1),
            grams,
            self._log_prior[kept],
            log_none,
            constants.N_EFFECTS,
        )
        slopes = np.array([effects.mean for effects in all_effects])
        explained = [slopes[k].astype(np.float32) @ X[rows] for k, rows in enumerate(kept)]
        duals = (inverse * (rotated - np.array(explained))) @ spectrum.vectors.T * scales
        slopes *= scales
        sparse_means = (slopes * self._means[kept]).sum(axis=1)
        intercepts = responses.mean(axis=1) - sparse_means - duals @ self._kernel_means
        blends = map(Blend, duals, intercepts.tolist(), kept, slopes)
        return list(zip(blends, all_effects, strict=True))

    def _add_curvatures(self, penalties: np.ndarray) -> None:
        """Keep each predictor's sum of squares, in the metric of the kernel with each penalty."""
        if new := sorted(set(penalties.tolist()) - self._curvatures.keys()):
            inverse = (1 / (self.spectrum.values[:, None] + new)).astype(np.float32)
            blocks = np.array_split(self._rotated, 1 + self._rotated.size // _BLOCK)
            curvatures = np.vstack([np.square(block) @ inverse for block in blocks])
            self._curvatures.update(zip(new, np.ascontiguousarray(curvatures.T), strict=True))

    def _candidates(
        self, pulls: np.ndarray, noise: float, penalty: float
    ) -> tuple[np.ndarray, float]:
        """Return the predictors likeliest to have an effect, and the log odds that none has."""
        # Python's floats keep these arrays in single precision, which is enough for choosing.
        prior_variance = float(constants.EFFECT_VARIANCES[1])
        narrowing = 1 + self._curvatures[penalty] * (prior_variance / float(noise))
        log_odds = (pulls**2 * prior_variance / narrowing - np.log(narrowing)) / 2
        log_odds += self._single_log_prior

        kept = largest(log_odds, constants.N_CANDIDATES)
        # An effect of any other predictor acts much as no effect does, whose log odds are 0.
        log_odds[kept] = -np.inf
        top = max(float(log_odds.max()), 0.0)
        return kept, top + np.log(np.exp(-top) + float(np.exp(log_odds - top).sum()))

    def products(self, rows: np.ndarray) -> np.ndarray:
        """Return each row's product with each predictor. Many rows cost little more than one."""
        return rows.astype(np.float32) @ self.Z

    def weighted(self, y: np.ndarray, products: np.ndarray | None = None) -> Blend:
        """Fit a kernel on the predictors most correlated with y, weighted by that correlation.

        `products` are those of the centred y with the predictors, if they are at hand.
        """
        products = self.products(y - y.mean()) if products is None else products
        weights = np.abs(products) / len(y) * self._weights
        chosen = largest(weights, constants.N_WEIGHTED)
        features = _weighted_columns(self.Z, chosen, weights[chosen])
        constant, duals = gaussian_ridge(features, y, constants.WEIGHTED_PENALTY)
        return Blend(
            duals=np.zeros_like(y),
            constant=constant,
            chosen=chosen,
            weights=weights[chosen],
            weighted_duals=duals,
        )

    def slopes(self, blend: Blend, products: np.ndarray | None = None) -> np.ndarray:
        """Return about how much a blend rises with each predictor, at a typical sample.

        `products` are those of its duals with the predictors, if they are at hand.
        """
        products = self.products(blend.duals) if products is None else products
        # Between typical samples the Gaussian kernel is 1/e, and nearly linear.
        slopes = products * self.relevance / self.relevance.sum()
        squares = blend.weights.astype(float) ** 2
        if blend.chosen.size:
            pulls = blend.weighted_duals.astype(np.float32) @ self.Z[:, blend.chosen]
            slopes[blend.chosen] += pulls * squares / (squares.sum() or 1)
        p = len(slopes)
        return slopes / np.e + np.bincount(blend.sparse % p, blend.slopes, p)

    @cached_property
    def _weights(self) -> np.ndarray:
        return np.sqrt(self.relevance, dtype=np.float32)

    @cached_property
    def _rotated(self) -> np.ndarray:
        """The predictors in the kernel's eigenbasis, as (p, n − 1)."""
        return self.Z.T @ self.spectrum.vectors.astype(np.float32)

    @cached_property
    def _means(self) -> np.ndarray:
        return self.Z.mean(axis=0, dtype=float)

    @cached_property
    def _kernel_means(self) -> np.ndarray:
        return self.spectrum.kernel.mean(axis=0)

    @cached_property
    def _curvatures(self) -> dict[float, np.ndarray]:
        return {}

    @cached_property
    def _log_prior(self) -> np.ndarray:
        prior = np.ones(self.Z.shape[1]) if self.prior is None else self.prior
        return np.log(prior / prior.sum())

    @cached_property
    def _single_log_prior(self) -> np.ndarray:
        return self._log_prior.astype(np.float32)
