import os

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import saddlenet as sn
from saddlenet.kernels import STREAMS
from saddlenet.kernels.draws import exponential, normal, random_bits, uniform
from saddlenet.sampling import effective_sample_size, split_rhat


@pytest.mark.parametrize(
    ("prior", "estimator"), [("horseshoe", sn.HorseshoeRegression), ("lasso", sn.BayesianLasso)]
)
def test_equals_bayesreg(drug, prior, estimator):
    reference = drug[1]
    model = estimator(random_state=0).fit(reference["A"], reference["y"])
    mean, sd, sigma2 = (
        reference[f"bayesreg_{prior}_{what}"].mean(axis=0) for what in ("mean", "sd", "sigma2")
    )
    difference = model.predict(reference["A_test"]) - reference["A_test"] @ mean
    assert np.sqrt(np.mean(difference**2)) < 0.035
    assert model.sigma2_ == pytest.approx(sigma2, rel=0.03)
    assert np.median(model.coef_sd_ / sd) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("prior", ["horseshoe", "lasso"])
def test_equals_importance_sampling_from_the_prior(make_data, prior):
    """With few data the priors matter. β and σ² are integrated out exactly."""
    (A, y), rng, size = make_data(9, 3, seed=4), np.random.default_rng(0), 400_000
    X = A / 3
    if prior == "horseshoe":
        variance = (rng.standard_cauchy((size, 3)) * rng.standard_cauchy((size, 1))) ** 2
    else:
        variance = rng.exponential(size=(size, 3)) / rng.exponential(size=(size, 1))
    precision = X.T @ X + np.eye(3) / variance[:, None]
    beta = np.linalg.solve(precision, X.T @ y)
    rss = y @ y - beta @ X.T @ y
    weight = rss**-4 / np.sqrt(np.linalg.det(precision) * variance.prod(axis=1))
    found = sn.sample_shrinkage(A, y, prior, n_sweeps=4000)
    assert_allclose(found.coef, np.average(beta, 0, weight) / 3, atol=0.006)
    assert found.sigma2 == pytest.approx(np.average(rss / 6, 0, weight), rel=0.02)


def test_short_chains_say_so(make_data):
    with pytest.warns(sn.ConvergenceWarning, match="R-hat"):
        assert not sn.sample_shrinkage(*make_data(40, 200), "horseshoe", 10, 0).converged


@pytest.mark.skipif("NUMBA_DISABLE_JIT" in os.environ, reason="calls compiled helpers directly")
def test_random_numbers_have_their_distributions():
    state = np.random.default_rng(0).integers(2**32, size=(4, STREAMS), dtype=np.uint32)
    a, b, c, d = state[:, 5].tolist()
    random_bits(state, words := np.empty((400, STREAMS), np.uint32))
    for word in words[:, 5]:  # xoshiro128+, in Python's own integers
        assert word == (a + d) % 2**32
        a, b, c, d = a ^ d ^ b, b ^ c ^ a, (c ^ a ^ b << 9) % 2**32, d ^ b
        d = (d << 11 | d >> 21) % 2**32
    pairs = words.reshape(2, -1).T
    assert stats.kstest([normal(*pair) for pair in pairs], "norm").pvalue > 0.01
    some = np.r_[np.uint32(0), np.uint32(2**32 - 1), pairs[:2000, 0]]
    uniforms = np.array([uniform(word) for word in some], float)
    assert stats.kstest(uniforms, "uniform").pvalue > 0.01
    assert_allclose([exponential(word) for word in some], -np.log(uniforms), rtol=1e-6)


def test_diagnostics_on_an_autoregression():
    draws = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(4, 20_000)))
    assert effective_sample_size(draws) == pytest.approx(80_000 * 0.2 / 1.8, rel=0.1)
    assert split_rhat(draws) == pytest.approx(1, abs=0.005)
    assert split_rhat(draws + np.linspace(0, 5, 20_000)) > 1.1
