"""Kernel ridge regression with a free intercept, and its exact held-out residuals."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np


def gaussian(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """The Gaussian kernel whose variance is the mean squared norm of the rows of `old`."""
    norms = np.einsum("ij,ij->i", old, old)
    kernel = new @ old.T
    kernel -= norms / 2
    kernel -= np.einsum("ij,ij->i", new, new)[:, None] / 2
    kernel /= norms.mean() or 1
    return np.exp(kernel, out=kernel)


def spread_of(kernel: np.ndarray) -> float:
    """The variance among the samples of a function with this covariance."""
    return float(kernel.diagonal().mean() - kernel.mean()) or 1.0


@dataclass(frozen=True)
class Spectrum:
    """A kernel's eigenvectors orthogonal to the intercept. They serve any response and penalty."""

    kernel: np.ndarray
    values: np.ndarray
    vectors: np.ndarray

    @classmethod
    def of(cls, kernel: np.ndarray) -> Self:
        kernel = kernel.astype(float, copy=False)
        means = kernel.mean(axis=0)
        # The constant vector gets a negative eigenvalue, so it comes first and can be dropped.
        centred = kernel - means - means[:, None] + means.mean() - spread_of(kernel) / len(kernel)
        values, vectors = np.linalg.eigh(centred)
        return cls(kernel, np.maximum(values[1:], 0), np.ascontiguousarray(vectors[:, 1:]))

    def errors(self, Y: np.ndarray, penalties: np.ndarray) -> np.ndarray:
        """The mean squared leave-one-out error of complete responses, as (penalty, column)."""
        U, squares = self.vectors.astype(np.float32), self._squares
        rotated, errors = U.T @ Y.astype(np.float32), []
        for inverse in 1 / (self.values + penalties[:, None]):
            duals = U @ (inverse[:, None].astype(np.float32) * rotated)
            errors.append((inverse @ squares) ** -2.0 @ duals**2 / len(Y))
        return np.array(errors)

    def path(self, y: np.ndarray, penalties: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Dual coefficients and leave-one-out residuals, as (penalty, sample).

        A sample whose y is NaN is left out of the fit: its dual is 0, and its residual NaN.
        """
        gaps, U = np.isnan(y), self.vectors
        if gaps.sum() * len(penalties) > 3 * len(y):  # a new decomposition is then the cheaper
            duals = np.zeros((len(penalties), len(y)))
            residuals = np.full_like(duals, np.nan)
            smaller = self.of(self.kernel[np.ix_(~gaps, ~gaps)])
            duals[:, ~gaps], residuals[:, ~gaps] = smaller.path(y[~gaps], penalties)
            return duals, residuals
        inverse = 1 / (self.values + penalties[:, None])
        duals = (inverse * (np.nan_to_num(y - np.nanmean(y)) @ U)) @ U.T
        diagonals = inverse @ self._squares
        if gaps.any():
            columns, solved = self._removal(gaps, inverse)
            duals -= np.einsum("kg,kgi->ki", duals[:, gaps], solved)
            diagonals -= np.einsum("kgi,kgi->ki", columns, solved)
        duals[:, gaps], diagonals[:, gaps] = 0, np.nan
        return duals, duals / diagonals

    def solve(self, Y: np.ndarray, penalty: float) -> tuple[np.ndarray, np.ndarray]:
        """Duals and leave-one-out residuals for each column of complete responses."""
        inverse = 1 / (self.values + penalty)
        duals = self.vectors @ (inverse[:, None] * (self.vectors.T @ Y))
        return duals, duals / (inverse @ self._squares)[:, None]

    def fit(
        self, y: np.ndarray, penalty: float, groups: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The duals, and each sample's residual when its whole group is left out of the fit."""
        (duals,), (residuals,) = self.path(y, np.array([penalty]))
        gaps, inverse = np.isnan(y), 1 / (self.values + penalty)
        names, sizes = np.unique(groups[~gaps], return_counts=True)
        if len(names) > 1 and sizes.max() > 1:
            columns, solved = self._removal(gaps, inverse)
            for name in names[sizes > 1]:
                own = (groups == name) & ~gaps
                block = (self.vectors[own] * inverse) @ self.vectors[own].T
                block -= columns[:, own].T @ solved[:, own]
                residuals[own] = np.linalg.solve(block, duals[own])
        return duals, residuals

    def _removal(self, gaps: np.ndarray, inverse: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Without these samples, the precision matrix is smaller by first' × second."""
        rows = self.vectors[gaps] * inverse[..., None, :]  # for one penalty, or for each
        columns = (rows.reshape(-1, len(self.values)) @ self.vectors.T).reshape(
            *rows.shape[:-1], len(gaps)
        )
        return columns, np.linalg.inv(columns[..., gaps]) @ columns

    def intercept(self, y: np.ndarray, duals: np.ndarray) -> float:
        return float(np.nanmean(y - self.kernel @ duals))

    @cached_property
    def _squares(self) -> np.ndarray:
        return (self.vectors**2).T
