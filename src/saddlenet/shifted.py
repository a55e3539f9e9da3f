"""Linear algebra with C + diag(d), in n dimensions when p > n."""

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from saddlenet.checks import Array
from saddlenet.problem import Problem


class Shifted:
    """The matrix C + diag(d), for d ≥ 0, factorised once."""

    def __init__(self, problem: Problem, d: Array) -> None:
        self.B, self.ridge, self.e = problem.B, problem.ridge, problem.ridge + d
        self.wide = problem.p > len(self.B)
        if self.wide:  # the determinant lemma and Woodbury's identity
            scaled = self.B / np.sqrt(self.e)
            matrix = scaled @ scaled.T + np.eye(len(scaled))
        else:
            self.C = problem.C
            matrix = self.C + np.diag(d)
        self.root = cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)

    def log_det(self) -> float:
        """Return the logarithm of the determinant."""
        outer = np.log(self.e).sum() if self.wide else 0.0
        return float(2 * np.log(np.diag(self.root)).sum() + outer)

    def solve(self, b: Array) -> Array:
        """Return the inverse times a vector, or times each row of a matrix."""
        if not self.wide:
            return cho_solve((self.root, True), b.T).T
        inner = cho_solve((self.root, True), self.B @ (b / self.e).T).T
        return (b - inner @ self.B) / self.e

    def variance(self, rows: Array) -> Array:
        """Return r'(C + diag(d))⁻¹r for each row r."""
        return np.einsum("ij,ij->i", self.solve(rows), rows)

    def residual_shares(self) -> Array:
        """Return 1 − `variance` for each row of B, by a form that does not cancel near 0."""
        if self.wide:
            return (solve_triangular(self.root, np.eye(len(self.root)), lower=True) ** 2).sum(
                axis=0
            )
        return 1 - self.variance(self.B)

    def cavity(self) -> Array:
        """Return 1 / inverse_jj − d_j, by forms that do not cancel when d_j is huge."""
        if self.wide:
            q = (solve_triangular(self.root, self.B, lower=True) ** 2).sum(axis=0)
            return self.ridge + q / (1 - q / self.e)
        inverse = self.solve(np.eye(len(self.root)))
        return (self.C * inverse).sum(axis=1) / np.diag(inverse)
