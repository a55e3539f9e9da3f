"""Gibbs sweeps for the elastic net: each coefficient is a mixture of two truncated normals."""

import math
from typing import Any

from numba import carray, njit

from saddlenet.kernels.build import OPTIONS, helper


@helper
def _log_erfcx(z: float) -> float:
    if z < 25:
        return z * z + math.log(math.erfc(z))
    s = 0.5 / (z * z)  # erfc is about to underflow, and its series is exact to rounding
    series = 1 - s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s * (1 - 9 * s))))
    return math.log(series / (z * math.sqrt(math.pi)))


@helper
def _half_line(z: float, e: float) -> float:
    """Turn a unit exponential e into a draw from exp(−t² − 2zt) on t ≥ 0.

    Newton's method inverts the convex −log P(T > t), from an upper bound.
    """
    base = _log_erfcx(z) if z >= 0 else math.log(math.erfc(z))
    t = e / (z + math.sqrt(z * z + e)) if z > 0 else math.sqrt(max(e - base, 0.0)) - z
    for _ in range(100):
        s = z + t
        scaled = _log_erfcx(s)
        hazard = t * (z + s) + base - scaled if z >= 0 else base - math.log(math.erfc(s))
        step = (hazard - e) * math.exp(scaled) * math.sqrt(math.pi) / 2
        if not step > 1e-12 * t:
            break
        t -= step
    return t


@njit(**{**OPTIONS, "fastmath": {"contract", "reassoc"}})
def _dot(a: Any, b: Any) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


def draw_enet(
    columns_: Any,
    diagonal_: Any,
    w_: Any,
    orders_: Any,
    randoms_: Any,
    fitted_: Any,
    draws_: Any,
    ridge_: Any,
    mu: float,
    tau: float,
    n: int,
    p: int,
    sweeps: int,
) -> None:
    """Fill rows 1… of `draws`, starting from row 0. `fitted` is Bx; `randoms` are exponential."""
    columns, diagonal, w = carray(columns_, (p, n)), carray(diagonal_, p), carray(w_, p)
    orders, randoms = carray(orders_, (sweeps, p)), carray(randoms_, (sweeps, p, 2))
    fitted, draws, ridge = carray(fitted_, n), carray(draws_, (sweeps + 1, p)), carray(ridge_, p)
    for sweep in range(sweeps):
        for j in orders[sweep]:
            old, c, column = draws[sweep, j], diagonal[j], columns[j]
            a = w[j] - _dot(column, fitted) + (c - ridge[j]) * old
            k = math.sqrt(tau / c)
            odds_against = math.exp(_log_erfcx(k * (mu + a)) - _log_erfcx(k * (mu - a)))
            sign = 1.0 if randoms[sweep, j, 0] > math.log1p(odds_against) else -1.0
            new = sign * _half_line(k * (mu - sign * a), randoms[sweep, j, 1]) / (k * c)
            draws[sweep + 1, j] = new
            for i in range(n):
                fitted[i] += (new - old) * column[i]
