"""Kernel ridge regression with a free intercept, and its exact held-out residuals."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
import scipy  # it loads `linalg` on first use, which the paper's fits are spared

from saddlenet.scaling import standardize_columns

_KEPT_BYTES = 2**27  # of precision matrices, one for each penalty, which responses with gaps share
_STRIP = 64  # columns of a kernel at a time, which stay in the cache
_FEW_SAMPLES = 200  # for which trying every penalty costs nothing


def gaussian(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """Return the Gaussian kernel whose variance is the mean squared norm of the rows of `old`."""
    norms = np.einsum("ij,ij->i", old, old)
    kernel = new @ old.T
    kernel -= norms / 2
    kernel -= np.einsum("ij,ij->i", new, new)[:, None] / 2
    kernel /= norms.mean() or 1
    return np.exp(kernel, out=kernel)


def spread_of(kernel: np.ndarray) -> float:
    """Return the variance, among the samples, of a function with this covariance."""
    return float(kernel.diagonal().mean() - kernel.mean()) or 1.0


def gaussian_ridge(features: np.ndarray, y: np.ndarray, penalty: float) -> tuple[float, np.ndarray]:
    """Return the intercept and duals of one ridge fit on the `gaussian` kernel of these features.

    The penalty is in units of the kernel's spread. Only the kernel's lower triangle is computed,
    in single precision.
    """
    n, norms = len(features), np.einsum("ij,ij->i", features, features)
    variance = float(norms.mean()) or 1.0
    kernel = scipy.linalg.blas.ssyrk(1 / variance, features, lower=True)
    halves, total = norms / (2 * variance), 0.0
    for start in range(0, n, _STRIP):
        columns = slice(start, start + _STRIP)
        strip = np.exp(kernel[start:, columns] - halves[start:, None] - halves[columns])
        kernel[start:, columns] = strip
        total += float(strip[_STRIP:].sum() + np.tril(strip[:_STRIP], -1).sum())
    spread = 1 - (n + 2 * total) / n**2
    np.fill_diagonal(kernel, 1 + penalty * (spread or 1))

    factor, _ = scipy.linalg.cho_factor(kernel, lower=True, overwrite_a=True, check_finite=False)
    solve = partial(scipy.linalg.blas.strsv, factor, lower=True)
    of_y, of_one = (solve(solve(side), trans=True) for side in (y, np.ones(n)))
    intercept = float(of_y.sum() / of_one.sum())
    return intercept, (of_y - intercept * of_one).astype(float)


@dataclass(frozen=True)
class Spectrum:
    """A kernel's eigenvectors orthogonal to the intercept. They serve any response and penalty."""

    kernel: np.ndarray
    values: np.ndarray
    vectors: np.ndarray

    @classmethod
    def of(cls, kernel: np.ndarray) -> Self:
        """Decompose a kernel matrix."""
        kernel = kernel.astype(float, copy=False)
        means = kernel.mean(axis=0)
        # The constant vector gets a negative eigenvalue, so it comes first and can be dropped.
        centred = kernel - means - means[:, None] + means.mean() - spread_of(kernel) / len(kernel)
        values, vectors = np.linalg.eigh(centred)
        return cls(kernel, np.maximum(values[1:], 0), np.ascontiguousarray(vectors[:, 1:]))

    def errors(
        self, Y: np.ndarray, penalties: np.ndarray, groups: np.ndarray | None = None
    ) -> np.ndarray:
        """Return complete responses' mean squared held-out error, as (penalty, column).

        Each sample is left out in turn, with the rest of its group if `groups` are given.
        """
        U, squares = self.vectors.astype(np.float32), self._squares
        rotated, errors = U.T @ Y.astype(np.float32), []
        larger = [] if groups is None else _larger_groups(groups, np.ones(len(Y), bool))
        for inverse in 1 / (self.values + penalties[:, None]):
            duals = U @ (inverse[:, None].astype(np.float32) * rotated)
            weights = (inverse @ squares) ** -2.0
            for members in larger:  # their duals become residuals, which need no weight
                block = self._precision_among(members, inverse)
                duals[members], weights[members] = np.linalg.solve(block, duals[members]), 1
            errors.append(weights @ duals**2 / len(Y))
        return np.array(errors)

    def path(
        self, y: np.ndarray, penalties: np.ndarray, groups: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the dual coefficients and held-out residuals of `fit`, as (penalty, sample).

        A sample whose y is NaN is left out of the fit: its dual is 0, and its residual NaN.
        """
        if np.isnan(y).any() or groups is not None:
            fits = (self.fit(y, penalty, groups) for penalty in penalties)
            duals, residuals = zip(*fits, strict=True)
            return np.array(duals), np.array(residuals)
        inverse = 1 / (self.values + penalties[:, None])
        of_all = (inverse * ((y - y.mean()) @ self.vectors)) @ self.vectors.T
        return of_all, of_all / (inverse @ self._squares)

    def best_penalties(
        self, Y: np.ndarray, penalties: np.ndarray, groups: np.ndarray | None = None
    ) -> list[tuple[int, np.ndarray]]:
        """Return each column's best place among these sorted penalties, and its residuals there.

        The residuals are those of leaving out each sample, or each of the `groups`. Those and
        missing values make each try costly, so a large problem searches downhill from the penalty
        that is best with its gaps filled.
        """
        is_costly = (np.isnan(Y).any(axis=0) | (groups is not None)) & (len(Y) >= _FEW_SAMPLES)
        if is_costly.any():
            filled = np.nan_to_num(standardize_columns(Y)[0])
            starts = self.errors(filled, penalties, groups).argmin(axis=0)
        found = []
        for j, y in enumerate(Y.T):
            if is_costly[j]:
                found.append(self._downhill(y, penalties, int(starts[j]), groups))
            else:
                _, residuals = self.path(y, penalties, groups)
                best = int(np.nanmean(residuals**2, axis=1).argmin())
                found.append((best, residuals[best]))
        return found

    def _downhill(
        self, y: np.ndarray, penalties: np.ndarray, best: int, groups: np.ndarray | None
    ) -> tuple[int, np.ndarray]:
        tried: dict[int, np.ndarray] = {}
        while untried := {best - 1, best, best + 1}.intersection(range(len(penalties))) - {*tried}:
            tried |= {k: self.fit(y, penalties[k], groups)[1] for k in untried}
            best = min(sorted(tried), key=lambda k: np.nanmean(tried[k] ** 2))
        return best, tried[best]

    def solve(self, Y: np.ndarray, penalty: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the duals and leave-one-out residuals of each column of complete responses."""
        inverse = 1 / (self.values + penalty)
        duals = self.vectors @ (inverse[:, None] * (self.vectors.T @ Y))
        return duals, duals / (inverse @ self._squares)[:, None]

    def fit(
        self, y: np.ndarray, penalty: float, groups: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the duals, and each sample's residual when it, or its whole group, is left out."""
        gaps, inverse = np.flatnonzero(np.isnan(y)), 1 / (self.values + penalty)
        centred = np.nan_to_num(y - np.nanmean(y))
        if (precision := self._precision(penalty, needed=gaps.size > 0)) is None:
            duals = self.vectors @ (inverse * (centred @ self.vectors))
            diagonal = inverse @ self._squares
            rows = (self.vectors[gaps] * inverse) @ self.vectors.T
        else:
            duals, diagonal, rows = precision @ centred, precision.diagonal(), precision[gaps]

        # Without the samples of the gaps, the precision matrix is smaller by rows' S⁻¹ rows,
        # where S is their own block of it.
        larger = [] if groups is None else _larger_groups(groups, ~np.isnan(y))
        if gaps.size:
            factor = np.linalg.cholesky(rows[:, gaps])
            solve = partial(scipy.linalg.cho_solve, (factor, True), check_finite=False)
            duals = duals - solve(rows @ centred) @ rows
            diagonal = diagonal - self._lost_diagonal(penalty, gaps, rows, factor)
            duals[gaps], diagonal[gaps] = 0, np.nan
        residuals = duals / diagonal
        for members in larger:
            block = self._precision_among(members, inverse)
            if gaps.size:
                block -= rows[:, members].T @ solve(rows[:, members])
            residuals[members] = np.linalg.solve(block, duals[members])
        return duals, residuals

    def _lost_diagonal(
        self, penalty: float, gaps: np.ndarray, rows: np.ndarray, factor: np.ndarray
    ) -> np.ndarray:
        """Return what the gaps take from the precision's diagonal. It is costly, and is kept."""
        if (key := (penalty, gaps.tobytes())) not in self._lost_diagonals:
            removed = scipy.linalg.blas.dtrsm(1.0, factor.T, rows.T, side=1)
            self._lost_diagonals[key] = np.einsum("ig,ig->i", removed, removed)
        return self._lost_diagonals[key]

    def _precision_among(self, members: np.ndarray, inverse: np.ndarray) -> np.ndarray:
        """Return some samples' block of the precision matrix whose eigenvalues are `inverse`."""
        return (self.vectors[members] * inverse) @ self.vectors[members].T

    def _precision(self, penalty: float, needed: bool) -> np.ndarray | None:
        """Return the penalised kernel's inverse, if it is needed and there is room to keep it."""
        kept = self._precisions
        if needed and penalty not in kept and (len(kept) + 1) * self.kernel.nbytes <= _KEPT_BYTES:
            root = self.vectors / np.sqrt(self.values + penalty)
            kept[penalty] = root @ root.T
        return kept.get(penalty) if needed else None

    def intercept(self, y: np.ndarray, duals: np.ndarray) -> float:
        """Return the intercept that goes with these duals."""
        return float(np.nanmean(y - self.kernel @ duals))

    @cached_property
    def _precisions(self) -> dict[float, np.ndarray]:
        return {}

    @cached_property
    def _lost_diagonals(self) -> dict[tuple[float, bytes], np.ndarray]:
        return {}

    @cached_property
    def _squares(self) -> np.ndarray:
        return (self.vectors**2).T


def _larger_groups(groups: np.ndarray, known: np.ndarray) -> list[np.ndarray]:
    """Return the known samples of each group that has several, unless all are of one group."""
    names, sizes = np.unique(groups[known], return_counts=True)
    if len(names) == 1:
        return []
    return [np.flatnonzero((groups == name) & known) for name in names[sizes > 1]]
