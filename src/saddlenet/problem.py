"""The cost function H(x) = x'Cx − 2w'x + 2μ‖x‖₁, less its μ."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from saddlenet.blocks import Blocks
from saddlenet.checks import Array, count, finite_array, positive, symmetric

_EPS = np.finfo(float).eps


class Problem:
    """A positive definite C and a vector w.

    C is held as B'B + diag(ridge), so a problem with many predictors needs no p × p matrix. Only
    `predictive_density` needs the number of samples `n`, and only `map_tau` needs the data.

    Parameters
    ----------
    C : array-like of shape (p, p)
        Symmetric and positive definite.
    w : array-like of shape (p,)
        The linear term.
    n : int, optional
        The number of samples.

    Examples
    --------
    >>> problem = sn.Problem([[2.0, 0.5], [0.5, 1.0]], [0.5, -0.7])
    >>> problem.p, problem.mu_max
    (2, 0.7)
    """

    B: Array
    ridge: Array
    w: Array
    n: float | None
    offset: float | None  # y'K⁻¹y / 2n, the constant that H leaves out

    def __init__(self, C: ArrayLike, w: ArrayLike, n: int | None = None) -> None:
        self.w = finite_array("w", w, (None,)).copy()
        values, vectors = np.linalg.eigh(symmetric("C", C, self.w.size))
        if values[0] <= values.size * _EPS * abs(values[-1]):
            raise ValueError(
                f"C must be positive definite, but its smallest eigenvalue is {values[0]:.3g}"
            )
        self.B = (vectors * np.sqrt(values - values[0])).T
        self.ridge = np.full(self.p, values[0])
        self.n, self.offset = None if n is None else count("n", n), None

    @classmethod
    def from_data(
        cls,
        A: ArrayLike,
        y: ArrayLike,
        lam: float = 0.1,
        K: ArrayLike | None = None,
        naive: bool = True,
    ) -> "Problem":
        """C = A'K⁻¹A / 2n + λI and w = A'K⁻¹y / 2n, with A and y as given: nothing is centred.

        Parameters
        ----------
        A : array-like of shape (n, p)
            The predictors.
        y : array-like of shape (n,)
            The response.
        lam : float
            The L2 penalty λ; 0 is the lasso, which needs p ≤ n.
        K : array-like of shape (n, n), optional
            The covariance of the samples.
        naive : bool
            The non-naive elastic net divides C by 1 + λ.

        Returns
        -------
        Problem
            The regression of y on A.

        Examples
        --------
        >>> problem = sn.Problem.from_data([[1.0], [-1.0]], [1.0, -1.0], lam=0.1)
        >>> problem.C.round(2).tolist(), problem.w.tolist()
        ([[0.6]], [0.5])
        """
        A = finite_array("A", A, (None, None))
        n = len(A)
        y, lam = finite_array("y", y, (n,)), positive("lam", lam, zero=True)
        if K is not None:
            try:
                root = np.linalg.cholesky(symmetric("K", K, n))
            except np.linalg.LinAlgError:
                raise ValueError("K must be positive definite") from None
            A, y = np.linalg.solve(root, A), np.linalg.solve(root, y)
        shrink = 1 if naive else 1 + lam
        B, w = A / np.sqrt(2 * n * shrink), A.T @ y / (2 * n)
        problem = cls.from_factor(B, lam / shrink, w, n, float(y @ y) / (2 * n))
        if lam == 0:
            problem.require_full_rank()
        return problem

    @classmethod
    def from_factor(
        cls,
        B: Array,
        ridge: float | Array,
        w: Array,
        n: float | None = None,
        offset: float | None = None,
    ) -> "Problem":
        """C = B'B + diag(ridge), unchecked: for problems derived from a valid one."""
        problem = cls.__new__(cls)
        problem.B, problem.w, problem.n, problem.offset = B, w, n, offset
        problem.ridge = np.full(w.size, ridge, float)
        return problem

    def require_full_rank(self) -> None:
        """Refuse a lasso whose C is not positive definite."""
        n, p = self.B.shape
        if self.floor <= max(n, p) * _EPS * self.diagonal.max():
            cause = f"p = {p} > n = {n}" if p > n else "columns of A that are zero or dependent"
            raise ValueError(
                f"C is not positive definite: the lasso (lam=0) has {cause}. Use lam > 0."
            )

    def part(self, which: np.ndarray) -> "Problem":
        """The problem of some coefficients, with the others held at zero."""
        return self.from_factor(
            self.B[:, which], self.ridge[which], self.w[which], self.n, self.offset
        )

    @property
    def p(self) -> int:
        """The number of coefficients."""
        return self.w.size

    @property
    def mu_max(self) -> float:
        """The smallest μ at which every maximum-likelihood coefficient is zero."""
        return float(np.abs(self.w).max())

    @cached_property
    def C(self) -> Array:
        """The p × p matrix itself, formed on first use."""
        return self.B.T @ self.B + np.diag(self.ridge)

    @cached_property
    def diagonal(self) -> Array:
        """The diagonal of C."""
        return np.einsum("ij,ij->j", self.B, self.B) + self.ridge

    @cached_property
    def floor(self) -> float:
        """A lower bound on C's eigenvalues. A residual over this bounds an error."""
        least = float(self.ridge.min())
        if self.p > len(self.B) or least > 0.01 * self.diagonal.mean():
            return least
        return max(least, float(np.linalg.eigvalsh(self.C)[0]))

    @cached_property
    def blocks(self) -> Blocks:
        """B's columns, laid out for the kernels."""
        return Blocks(self.B)

    def times(self, x: Array) -> Array:
        """Cx, for a vector or for each row of a matrix."""
        return (x @ self.B.T) @ self.B + self.ridge * x

    def times32(self, x: Array) -> Array:
        """Cx as from `times`, but with its products in float32."""
        return (x.astype(np.float32) @ self._B32.T) @ self._B32 + self.ridge * x

    @cached_property
    def _B32(self) -> np.ndarray:
        return self.B.astype(np.float32)

    def energy(self, mu: float, x: Array) -> float:
        """The cost H(x) = x'Cx − 2w'x + 2μ‖x‖₁."""
        return float(x @ self.times(x) - 2 * self.w @ x + 2 * mu * np.abs(x).sum())
