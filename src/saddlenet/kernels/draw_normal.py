"""One Gibbs sweep over coefficients with normal priors, for LANES chains at once."""

import math
from typing import Any

from numba import carray, float32, njit

from saddlenet.kernels.build import OPTIONS
from saddlenet.kernels.exchange import exchange, pass_on
from saddlenet.kernels.layout import BLOCK, LANES


def draw_normal(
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


sweep = njit(**OPTIONS)(draw_normal)
