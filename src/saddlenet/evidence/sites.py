"""The normal posterior that results when each coefficient's prior is replaced by a normal *site*.

All but a few sites share one variance, so one decomposition of the predictors serves every round.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from saddlenet.checks import Array

_OWN_SITES = 32  # coefficients whose sites have a variance of their own
_LEAST_SHRINKAGE = 0.02  # that a coefficient counts for, in the shared variance


@dataclass(frozen=True)
class Decomposition:
    """A matrix as UZ, where U has orthonormal columns and ZZ' is the diagonal of `eigenvalues`."""

    U: Array
    Z: NDArray
    eigenvalues: Array

    @classmethod
    def of(cls, A: NDArray) -> Self:
        """Decompose A, in its own precision. Directions that are only rounding are left out."""
        is_wide = A.shape[1] >= len(A)
        values, vectors = np.linalg.eigh((A @ A.T if is_wide else A.T @ A).astype(float))
        kept = values > len(A) * np.finfo(A.dtype).eps * values.max(initial=0)
        values, vectors = values[kept], vectors[:, kept]
        U = vectors if is_wide else A @ (vectors / np.sqrt(values))
        return cls(U, U.T.astype(A.dtype) @ A, values)

    @cached_property
    def squares(self) -> NDArray:
        """The square of each entry of Z."""
        return self.Z**2


@dataclass(frozen=True)
class Marginals:
    """Each coefficient's normal posterior, and its *cavity*: the same without its own site."""

    mean: Array
    variance: Array
    cavity_mean: Array
    cavity_precision: Array
    noise_gradient: float  # of the log evidence in log σ², from the part of y that U spans


@dataclass(frozen=True)
class Sites:
    """Normal sites with these means. Those of `own` have `own_variance`, and the rest `shared`."""

    mean: Array
    shared: float
    own: NDArray[np.intp]
    own_variance: Array

    @classmethod
    def at_zero(cls, size: int, variance: float) -> Self:
        """Return sites with mean 0 and one variance."""
        return cls(np.zeros(size), variance, np.empty(0, np.intp), np.empty(0))

    @property
    def variance(self) -> Array:
        """The variance of each site."""
        variance = np.full(len(self.mean), self.shared)
        variance[self.own] = self.own_variance
        return variance

    def marginals(self, predictors: Decomposition, rotated: Array, noise: float) -> Marginals:
        """Return the posterior for a response whose U'y is `rotated`, at this noise variance.

        U'y's covariance S is diagonal but for the own sites, so Woodbury's identity inverts it.
        """
        Z, kind = predictors.Z, predictors.Z.dtype
        diagonal = 1 / (noise + self.shared * predictors.eigenvalues)
        own_columns, extra = Z[:, self.own].astype(float), self.own_variance - self.shared
        weighted = diagonal[:, None] * own_columns
        inner = np.eye(len(extra)) + extra[:, None] * (own_columns.T @ weighted)
        core = np.linalg.solve(inner, np.diag(extra))  # S⁻¹ = diagonal − weighted core weighted'

        residual = rotated - Z @ self.mean.astype(kind)
        dual = diagonal * residual - weighted @ (core @ (residual @ weighted))
        pull = dual.astype(kind) @ Z
        overlap = weighted.T.astype(kind) @ Z
        reach = diagonal.astype(kind) @ predictors.squares - ((core @ overlap) * overlap).sum(
            axis=0
        )
        trace = diagonal.sum() - np.sum(core * (weighted.T @ weighted))

        variance = self.variance
        left = np.maximum(1 - variance * reach, np.finfo(kind).eps)
        return Marginals(
            mean=self.mean + variance * pull,
            variance=variance * left,
            cavity_mean=self.mean + pull / reach,
            cavity_precision=reach / left,
            noise_gradient=float(noise * (dual @ dual - trace) / 2),
        )

    def matching(self, old: Marginals, mean: Array, variance: Array, widest: float) -> "Sites":
        """Return the sites that give the `old` cavities this mean and variance, as near as may be.

        The coefficients that the data determine best get variances of their own, up to `widest`.
        """
        precision = old.cavity_precision
        determined = variance * precision
        merit = determined.copy()
        merit[self.own] *= 2  # or else members would come and go without end
        own, rest = np.split(np.argsort(-merit, kind="stable"), [_OWN_SITES])
        own_variance = 1 / np.maximum(1 / variance[own] - precision[own], 1 / widest)
        shared = self.shared
        if len(rest):
            shrinkage = np.maximum(1 - determined[rest], _LEAST_SHRINKAGE)
            shared = float(variance[rest].sum() / shrinkage.sum())
        sites = Sites(np.empty_like(mean), shared, own, own_variance)
        sites.mean[:] = mean + sites.variance * precision * (mean - old.cavity_mean)
        return sites
