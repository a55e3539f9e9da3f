"""Linear algebra with C + diag(d), and Newton's method for ill-conditioned problems.

With x = x⁺ − x⁻, the saddle-point equations read x⁺(μ − u) = x⁻(μ + u) = 1/2τ and u = w − Cx.
That is the central path of the elastic net as a quadratic programme, so a primal-dual
interior-point method follows it in a few dozen steps, whatever the conditioning.
"""

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from saddlenet.checks import Array
from saddlenet.problem import Problem

_SIGNS = np.array([[1.0], [-1.0]])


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


def central_point(problem: Problem, w: Array, mu: float, tau: float) -> Array:
    """Return an approximate saddle point. It is not certified, so the caller must check it."""
    scale = np.abs(w / problem.diagonal).max()
    goal = max(0.5 / tau, 1e-20 * mu * scale)
    parts = np.full((2, problem.p), max(scale, goal / mu))  # x⁺ and x⁻
    slack = np.full((2, problem.p), mu)  # μ − u and μ + u
    full_steps = 0
    for _ in range(200):
        x, u = parts[0] - parts[1], (slack[1] - slack[0]) / 2
        aim = max(goal, 0.2 * float(np.mean(parts * slack)))
        stiffness = 1 / (parts / slack).sum(axis=0)
        pull = aim / slack[0] - aim / slack[1] - x
        dx = Shifted(problem, stiffness).solve(w - problem.times(x) - u + stiffness * pull)
        d_slack = -_SIGNS * stiffness * (dx - pull)
        d_parts = (aim - parts * d_slack) / slack - parts
        length = 1 / max(1, -1.01 * min((d_parts / parts).min(), (d_slack / slack).min()))
        parts, slack = parts + length * d_parts, slack + length * d_slack
        full_steps += aim == goal and length == 1
        if full_steps == 6:  # convergence is quadratic by now
            break
    return parts[0] - parts[1]
