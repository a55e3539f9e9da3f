"""Sweeps of coordinate descent on the saddle-point equations."""

import math
from typing import Any

from numba import carray, float32

from saddlenet.kernels import BLOCK, LANES
from saddlenet.kernels.exchange import exchange, helper, pass_on


@helper
def _root(a: float, c: float, mu: float, temperature: float, u: float) -> float:
    """Solve the cubic x (μ − |v|)(μ + |v|) = v / τ, where v = a − c x.

    The slow factor μ + |v| is held at the present value u of v. That leaves a quadratic, which
    is exact at the solution, and is soft thresholding at zero temperature.
    """
    size, slow = abs(a), mu + min(abs(u), mu)
    b = c * temperature + slow * (mu - size)
    q = abs(b) + math.sqrt(b * b + float32(4) * c * slow * size * temperature)
    # Whichever form of the root does not cancel.
    top = (size + size) * temperature if b > 0 else q
    bottom = q if b > 0 else (c + c) * slow
    return math.copysign(top / bottom, a)


@helper
def _extrapolate(both_: Any, rows: int, momentum: float) -> None:
    both = carray(both_, (2, rows * LANES))
    now, before = both[0], both[1]
    for i in range(rows * LANES):
        now[i], before[i] = now[i] + momentum * (now[i] - before[i]), now[i]


def relax(
    columns_: Any,
    grams_: Any,
    order_: Any,
    scratch_: Any,
    fitted_: Any,
    x_: Any,
    g_: Any,
    models_: Any,
    momentum_: Any,
    ridges_: Any,
    n: int,
    blocks: int,
) -> None:
    """Extrapolate, then update every coordinate, taking the blocks in the given order.

    With x₀ the starting point, g is w − B'B x₀ and `fitted` is B (x − x₀): float32 only ever
    holds the correction. `x` and `fitted` each hold the present and the previous value.
    """
    columns, grams = carray(columns_, (blocks, n, BLOCK)), carray(grams_, (blocks, BLOCK, BLOCK))
    order, scratch = carray(order_, blocks), carray(scratch_, (2, BLOCK, LANES))
    fitted, both = carray(fitted_, (2, n, LANES)), carray(x_, (2, blocks * BLOCK, LANES))
    g, models = carray(g_, (blocks * BLOCK, LANES)), carray(models_, (3, LANES))
    mu, temperature, moved = models[0], models[1], models[2]
    ridges = carray(ridges_, blocks * BLOCK)
    x, steps, dots = both[0], scratch[0], scratch[1]

    _extrapolate(x_, blocks * BLOCK, momentum_[0])
    _extrapolate(fitted_, n, float32(momentum_[0]))
    for m in range(LANES):
        moved[m] = 0
        for k in range(BLOCK):
            steps[k, m] = 0
    last = order[0]
    for block in order:
        exchange(fitted[0], columns[last], steps, columns[block], dots)
        last = block
        for k in range(BLOCK):
            j = block * BLOCK + k
            ridge = ridges[j]
            c = grams[block, k, k] + ridge
            for m in range(LANES):
                u = g[j, m] - dots[k, m] - ridge * x[j, m]
                new = _root(u + c * x[j, m], c, mu[m], temperature[m], u)
                step = new - x[j, m]
                x[j, m], steps[k, m] = new, step
                moved[m] += (c * step) * (c * step)
            pass_on(dots, grams[block], steps, k)
    exchange(fitted[0], columns[last], steps, columns[last], dots)


def cycle(C_: Any, x_: Any, u_: Any, mu: float, tau: float, p: int) -> None:
    """Update x, and with it u = w − Cx."""
    C, x, u = carray(C_, (p, p)), carray(x_, p), carray(u_, p)
    for j in range(p):
        c = C[j, j]
        a = u[j] + c * x[j]
        if math.isinf(tau):
            root = min(max(a, -mu), mu)
        else:
            # The new u_j is the middle root of u³ − a u² − (μ² + c/τ) u + a μ², by Viète.
            linear = mu * mu + c / tau
            radius = math.sqrt(a * a + 3 * linear) / 3
            cosine = (2 * a**3 / 27 + a * linear / 3 - a * mu * mu) / (2 * radius**3)
            angle = math.acos(min(max(cosine, -1.0), 1.0))
            root = a / 3 + 2 * radius * math.cos((angle - 2 * math.pi) / 3)
        step = (a - root) / c - x[j]
        if step != 0:
            x[j] += step
            for k in range(p):
                u[k] -= C[j, k] * step
