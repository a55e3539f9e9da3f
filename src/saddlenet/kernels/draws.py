"""Sweeps of the Gibbs samplers.

For the horseshoe and the lasso, random bits become draws here, by polynomials that vectorise, as
the C library's functions do not.
"""

import math
from typing import Any

import numpy as np
from numba import carray, float32, float64, int32, njit, uint32

from saddlenet.kernels import BLOCK, LANES, STREAMS
from saddlenet.kernels.exchange import (
    OPTIONS,
    dot_rows,
    exchange,
    helper,
    pass_on,
    reinterpret,
    scale_rows,
)

ONE, HALF = np.float32(1), np.float32(0.5)
LEAST, MOST = np.float32(1e-15), np.float32(1e15)  # keep products of scales within float32
# log((1 + s)/(1 − s)) / s in s², and sin(πt) / t in t², highest power first.
_LOG = tuple(np.float32(2 / k) for k in (9, 7, 5, 3, 1))
_SINE = tuple(
    np.float32(math.pi**k / math.factorial(k) * (-1) ** (k // 2)) for k in (11, 9, 7, 5, 3, 1)
)

_OVERSHOOT = 0.95  # of the over-relaxed step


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


def _draw_normal(
    columns_: Any,
    grams_: Any,
    order_: Any,
    scratch_: Any,
    misfit_: Any,
    state_: Any,
    n: int,
    blocks: int,
) -> None:
    """Draw each β_j given the rest; `misfit` is Xβ − y.

    `state` stacks β, its prior variance over σ², draws from N(0, σ²), and (as output) the
    conditional mean.
    """
    columns, grams = carray(columns_, (blocks, n, BLOCK)), carray(grams_, (blocks, BLOCK, BLOCK))
    order, scratch = carray(order_, blocks), carray(scratch_, (2, BLOCK, LANES))
    misfit, state = carray(misfit_, (n, LANES)), carray(state_, (4, blocks * BLOCK, LANES))
    beta, prior, noise, mean = state[0], state[1], state[2], state[3]
    steps, dots = scratch[0], scratch[1]

    for k in range(BLOCK):
        for m in range(LANES):
            steps[k, m] = 0
    last = order[0]
    for block in order:
        exchange(misfit, columns[last], steps, columns[block], dots)
        last = block
        for k in range(BLOCK):
            j, length = block * BLOCK + k, grams[block, k, k]
            for m in range(LANES):
                variance = prior[j, m] / (float32(1) + length * prior[j, m])
                mean[j, m] = variance * (length * beta[j, m] - dots[k, m])
                new = mean[j, m] + math.sqrt(variance) * noise[j, m]
                beta[j, m], steps[k, m] = new, new - beta[j, m]
            pass_on(dots, grams[block], steps, k)
    exchange(misfit, columns[last], steps, columns[last], dots)


sweep = njit(**OPTIONS)(_draw_normal)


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

    `state` is `_draw_normal`'s, and then λ². `bits` begins with the generators' state.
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


@helper
def _log_prior(tau2: float, lasso: int) -> float:
    """Return the log prior density of log τ², up to a constant."""
    if lasso:
        return -math.log(tau2) - 1 / tau2
    return 0.5 * math.log(tau2) - math.log1p(tau2)


def draw_scales(lanes_: Any, draws_: Any, scales_: Any, n: float, lasso: int) -> None:
    """Move σ² and τ². `scales` holds σ², and τ² as just drawn; `lanes` is as in `draw_chains`.

    `draws` are χ² with n − 1 + p and n − 1 degrees of freedom, a normal, and two log uniforms.
    """
    lanes, draws = carray(lanes_, (7, LANES)), carray(draws_, (5, LANES))
    scales = carray(scales_, (2, LANES))
    for k in range(LANES):
        penalty, along, tau2 = float64(lanes[3, k]), float64(lanes[6, k]), scales[1, k]
        # A perfect fit would drive σ² to zero; float32 cannot see below this in any case.
        rss, size = float64(lanes[4, k]) + 1e-10 * n, float64(lanes[5, k]) + 1e-30
        sigma2 = (rss + penalty / tau2) / draws[0, k]

        # Given β, both scales are pinned by p terms and barely move. So move them two more ways,
        # by Metropolis–Hastings with proposals from the likelihood. First σ², with σ²τ² fixed.
        proposal = rss / draws[1, k]
        traded = tau2 * sigma2 / proposal
        if _log_prior(traded, lasso) - _log_prior(tau2, lasso) > draws[3, k]:
            tau2, sigma2 = traded, proposal

        # Then τ with β/τ fixed: the regression of y on the fit. It is over-relaxed (Adler 1981),
        # landing on the far side of the best slope, to double the step.
        noise = math.sqrt((1 - _OVERSHOOT**2) * sigma2 / size) * draws[2, k]
        slope = (1 + _OVERSHOOT) * along / size - _OVERSHOOT + noise
        # τ may change sign: the model depends on τ² and on τ·(β/τ) alone.
        gain = _log_prior(tau2 * slope**2, lasso) - _log_prior(tau2, lasso)
        if gain - math.log(abs(slope)) <= draws[4, k]:
            slope = 1.0

        scales[0, k], scales[1, k] = sigma2, tau2 * slope**2
        lanes[0, k] = slope  # the next sweep stretches β
        lanes[1, k], lanes[2, k] = scales[1, k], math.sqrt(sigma2)
