"""The cost function H(x) = x'Cx − 2w'x + 2μ‖x‖₁, and its saddle-point equations w − Cx = u(x).

u(x) inverts x = u / τ(μ² − u²). It rises with x, so the equations are the stationarity
conditions of a convex problem whose curvature is at least C's smallest eigenvalue.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from saddlenet.checks import Array, count, finite_array, positive, symmetric
from saddlenet.kernels import BLOCK, LANES

_EPS = np.finfo(float).eps


def aligned(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


class Blocks:
    """A matrix's columns in blocks. Slot s holds column `source[s]`; slots from p on hold zeros."""

    def __init__(self, B: Array) -> None:
        self.n, self.p = B.shape
        self.count = -(-self.p // BLOCK)
        self.slots = self.count * BLOCK
        self.source = np.random.default_rng(0).permutation(self.p)
        self.slot = np.argsort(self.source)
        self.columns = aligned((self.count, self.n, BLOCK))
        source = np.resize(self.source, self.slots)
        # A few rows at a time, which stay in the cache.
        for first in range(0, self.n, 32):
            rows = np.take(B[first : first + 32], source, axis=1).astype(np.float32)
            rows[:, self.p :] = 0
            self.columns[:, first : first + 32] = rows.reshape(-1, self.count, BLOCK).swapaxes(0, 1)
        self.grams = np.ascontiguousarray(self.columns.swapaxes(1, 2) @ self.columns)

    def workspace(self) -> tuple[NDArray[np.int64], tuple[NDArray, ...]]:
        """Return a block order to shuffle, and the first arguments of a kernel that follows it."""
        order = np.arange(self.count, dtype=np.int64)
        return order, (self.columns, self.grams, order, aligned((2, BLOCK, LANES)))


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


def saddle_u(x: Array, mu: float | Array, tau: float | Array) -> Array:
    """Return u(x), the root in (−μ, μ) of x = u / τ(μ² − u²)."""
    t = 2 * tau * mu * x
    return mu * t / (1 + np.sqrt(1 + t * t))


def saddle_d(x: Array, mu: float, tau: float) -> Array:
    """Return the paper's D = τ(μ² − u²)² / (μ² + u²), which is du/dx, free of cancellation."""
    root = np.hypot(1, 2 * tau * mu * x)
    return 2 * tau * mu**2 / (root * (1 + root))


def residual_norms(
    x: Array, u: Array, mus: Array, taus: Array, floor: float | None = None
) -> Array:
    """Return ‖u − u(x)‖₂ for each row, given u = w − Cx. At τ = ∞, u(0) is all of [−μ, μ].

    Over a `floor` on C's eigenvalues, this bounds the error. Given that floor, a coordinate where
    u is steep counts for less, and the bound still holds.
    """
    cold = np.isinf(taus)
    mu, tau = mus[:, None], np.where(cold, 1, taus)[:, None]
    wanted = saddle_u(x, mu, tau)
    wanted[cold] = np.where(
        x[cold] == 0, np.clip(u[cold], -mu[cold], mu[cold]), mu[cold] * np.sign(x[cold])
    )
    squares = (u - wanted) ** 2
    if floor is not None:
        # u is at least this steep anywhere within the plain bound of x.
        far = np.abs(x) + np.sqrt(squares.sum(axis=1, keepdims=True)) / floor
        root = np.sqrt(1 + (2 * tau * mu * far) ** 2)
        squares /= 1 + (2 * tau * mu**2 / floor * ~cold[:, None]) / (root * (1 + root))
    return np.sqrt(squares.sum(axis=1))


def saddle_potential(x: Array, mus: Array, taus: Array) -> Array:
    """Return Σ ∫u dx for each row, which is μ‖x‖₁ at τ = ∞."""
    cold = np.isinf(taus)
    tau = np.where(cold, 1, taus)
    t = 2 * (tau * mus)[:, None] * x
    rise = t * t / (1 + np.hypot(1, t))
    warm = (rise - np.log1p(rise / 2)).sum(axis=1) / (2 * tau)
    return np.where(cold, mus * np.abs(x).sum(axis=1), warm)
