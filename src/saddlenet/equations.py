"""The saddle-point equations, as w − Cx = u(x).

u(x) inverts x = u / τ(μ² − u²). It rises with x, so the equations are the stationarity
conditions of a convex problem whose curvature is at least C's smallest eigenvalue.
"""

import numpy as np

from saddlenet.checks import Array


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
