"""The samplers' moves of the scales σ² and τ², for every chain."""

import math
from typing import Any

from numba import carray, float64

from saddlenet.kernels.build import helper
from saddlenet.kernels.layout import LANES

_OVERSHOOT = 0.95  # of the over-relaxed step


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
