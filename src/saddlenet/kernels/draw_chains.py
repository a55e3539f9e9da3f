"""One whole Gibbs sweep of the horseshoe or lasso, but for its few scalars.

Random bits become draws here, by polynomials that vectorise, as the C library's functions do not.
"""

import math
from typing import Any

import numpy as np
from numba import carray, float32, int32, uint32

from saddlenet.kernels.build import helper
from saddlenet.kernels.draw_normal import sweep
from saddlenet.kernels.exchange import dot_rows, reinterpret, scale_rows
from saddlenet.kernels.layout import BLOCK, LANES, STREAMS

ONE, HALF = np.float32(1), np.float32(0.5)
LEAST, MOST = np.float32(1e-15), np.float32(1e15)  # keep products of scales within float32
# log((1 + s)/(1 − s)) / s in s², and sin(πt) / t in t², highest power first.
_LOG = tuple(np.float32(2 / k) for k in (9, 7, 5, 3, 1))
_SINE = tuple(
    np.float32(math.pi**k / math.factorial(k) * (-1) ** (k // 2)) for k in (11, 9, 7, 5, 3, 1)
)


@helper
def random_bits(state: Any, out: Any) -> None:
    """Fill each row of `out` from STREAMS of Blackman and Vigna's generator xoshiro128+."""
    for row in range(len(out)):
        for i in range(STREAMS):
            a, b = state[0, i], state[1, i]
            c, d = uint32(state[2, i] ^ a), uint32(state[3, i] ^ b)
            out[row, i] = a + state[3, i]
            state[0, i], state[1, i] = a ^ d, b ^ c
            state[2, i], state[3, i] = c ^ uint32(b << 9), uint32(d << 11) | uint32(d >> 21)


@helper
def uniform(bits: Any) -> Any:
    """Turn random bits into a uniform draw in the open interval (0, 1)."""
    return (float32(int32(uint32(bits) >> 9)) + HALF) * float32(2.0**-23)


@helper
def exponential(bits: Any) -> Any:
    """Turn random bits into −log of a uniform, which is 2ᵉ times a number between √½ and √2."""
    word = reinterpret(uniform(bits))
    e = int32(int32(word - 0x3F3504F3) >> 23)
    m = reinterpret(int32(word - int32(e << 23)))
    s = (m - ONE) / (m + ONE)
    q = s * s
    series = (((_LOG[0] * q + _LOG[1]) * q + _LOG[2]) * q + _LOG[3]) * q + _LOG[4]
    return -(float32(e) * float32(math.log(2)) + s * series)


@helper
def normal(bits: Any, more: Any) -> Any:
    """Turn two words of random bits into a standard normal, by Box and Muller's method."""
    t, e = uniform(more) - HALF, exponential(bits)
    q = t * t
    sine = ((((_SINE[0] * q + _SINE[1]) * q + _SINE[2]) * q + _SINE[3]) * q + _SINE[4]) * q
    return math.sqrt(e + e) * t * (sine + _SINE[5])


@helper
def _horseshoe(local: Any, squares: Any, bits: Any) -> None:
    """Draw the half-Cauchy λ², through an inverse-gamma auxiliary variable."""
    first, second = bits[2], bits[3]
    for i in range(squares.size):
        inverse_nu = exponential(first[i]) * local[i] / (ONE + local[i])
        local[i] = min(max((inverse_nu + HALF * squares[i]) / exponential(second[i]), LEAST), MOST)


@helper
def _lasso(local: Any, squares: Any, bits: Any) -> None:
    """Draw λ², whose inverse is inverse Gaussian with mean 1/m and shape 2.

    Michael, Schucany and Haas's method, written for λ² itself, neither cancels nor overflows as
    m → 0.
    """
    first, second, third = bits[2], bits[3], bits[4]
    for i in range(squares.size):
        m, half = math.sqrt(HALF * squares[i]), HALF * normal(first[i], second[i])
        v = half * half
        large = m + v + math.sqrt(v * (v + m + m)) + LEAST
        drawn = large if uniform(third[i]) * (large + m) <= large else m * m / large
        local[i] = min(max(drawn, LEAST), MOST)


def draw_chains(
    columns_: Any,
    grams_: Any,
    order_: Any,
    scratch_: Any,
    misfit_: Any,
    state_: Any,
    y_: Any,
    bits_: Any,
    lanes_: Any,
    totals_: Any,
    n: int,
    blocks: int,
    p: int,
    lasso: int,
) -> None:
    """Stretch β, draw it, and draw λ².

    `state` is `draw_normal`'s, and then λ². `bits` begins with the generators' state.
    `lanes` gives each chain's stretch, τ² and σ, and
    receives Σβ²/λ², the residual sum of squares, fit·fit and y·fit. `totals` add up the conditional
    means and β².
    """
    size, slots = p * LANES, blocks * BLOCK * LANES
    each = -(-size // STREAMS)
    words, state = carray(bits_, (4 + 5 * each, STREAMS)), carray(state_, (5, slots))
    random_bits(words[:4], words[4 : 4 + (4 + lasso) * each])
    # Where five rows of new bits begin. `reshape` would need numba's runtime.
    new, row = carray(bits_, words.size)[4 * STREAMS :], each * STREAMS
    bits = new, new[row:], new[2 * row :], new[3 * row :], new[4 * row :]
    beta, variance, noise, mean, local = state[0], state[1], state[2], state[3], state[4]
    misfit, y = carray(misfit_, (n, LANES)), carray(y_, n)
    lanes, totals = carray(lanes_, (7, LANES)), carray(totals_, (2, size))
    rows = carray(state_, (5, blocks * BLOCK, LANES))

    first, second = bits[0], bits[1]
    for i in range(size):
        noise[i] = normal(first[i], second[i])
    scale_rows(rows[0], rows[0], lanes[0], p)
    scale_rows(rows[1], rows[4], lanes[1], p)
    scale_rows(rows[2], rows[2], lanes[2], p)
    for i in range(n):
        for m in range(LANES):
            misfit[i, m] = (misfit[i, m] + y[i]) * lanes[0, m] - y[i]
    sweep(columns_, grams_, order_, scratch_, misfit_, state_, n, blocks)

    means, squared, squares = totals[0], totals[1], noise[:size]
    for i in range(size):
        means[i] += mean[i]
        squares[i] = beta[i] * beta[i]
        squared[i] += squares[i]
    for m in range(LANES):
        lanes[3, m] = ONE / (lanes[1, m] * lanes[2, m] * lanes[2, m])
    scale_rows(rows[2], rows[2], lanes[3], p)
    if lasso:
        _lasso(local, squares, bits)
    else:
        _horseshoe(local, squares, bits)

    for i in range(size):
        variance[i] = beta[i] / local[i]
    dot_rows(lanes[3], rows[0], rows[1], p)
    dot_rows(lanes[4], misfit, misfit, n)
    for m in range(LANES):
        lanes[5, m] = lanes[6, m] = 0
    for i in range(n):
        for m in range(LANES):
            fit = misfit[i, m] + y[i]
            lanes[5, m] += fit * fit
            lanes[6, m] += fit * y[i]
