import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from saddlenet import univariate

CASES = [
    (c, w, mu, tau)
    for c, w, mu in [(1.0, 0.5, 0.05), (0.6, -0.2, 0.2), (2.0, 0.1, 0.4), (1.0, 0.5, 5.0)]
    for tau in (1e-2, 30.0, 1e4, 1e12)
]


@pytest.mark.parametrize("case", CASES)
def test_equals_quadrature(case):
    with mpmath.workdps(60):
        c, w, mu, tau = map(mpmath.mpf, case)
        mode = mpmath.sign(w) * max(abs(w) - mu, 0) / c
        widths = [k * s for s in (1 / mpmath.sqrt(tau * c), 1 / (tau * mu)) for k in (1, 10, 200)]
        breaks = sorted({0, mode, *(mode + sign * d for d in widths for sign in (-1, 1))})

        def integral(f):
            def weighted(x):
                energy = c * x**2 - 2 * w * x + 2 * mu * abs(x) + c * mode**2
                return f(x) * mpmath.exp(-tau * energy)

            return mpmath.quad(weighted, breaks, method="gauss-legendre", maxdegree=5)

        total = integral(lambda x: 1)
        mean = integral(lambda x: x) / total
        variance = integral(lambda x: (x - mean) ** 2) / total
        log_z, alpha = mpmath.log(total) + tau * c * mode**2, integral(lambda x: x > 0) / total
    assert univariate.log_partition(*case) == pytest.approx(float(log_z), rel=1e-9)
    assert univariate.prob_positive(*case) == pytest.approx(float(alpha), rel=1e-8)
    assert univariate.moments(*case) == pytest.approx(
        (float(mean), float(variance)), rel=1e-8, abs=0
    )


@pytest.mark.parametrize("case", CASES)
def test_draws_follow_the_density(case):
    c, w, mu, tau = case
    mean, variance = univariate.moments(*case)
    x = mean + np.sqrt(variance) * np.linspace(-14, 14, 20001)
    logs = -tau * (c * x**2 - 2 * w * x + 2 * mu * np.abs(x))
    cdf = cumulative_trapezoid(np.exp(logs - logs.max()), x, initial=0)
    draws = univariate.sample(*case, size=20000)
    assert stats.kstest(draws, lambda t: np.interp(t, x, cdf / cdf[-1])).pvalue > 1e-3
