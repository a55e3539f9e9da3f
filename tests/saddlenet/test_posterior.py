"""Z, densities, moments and Gibbs draws, against the author's toolbox and against quadrature."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid

import saddlenet as sn
from saddlenet import Problem, univariate
from saddlenet.sampling import effective_sample_size

EXCESS = 1 - np.log(2 * np.pi) / 2  # log(e/√2π), for each clearly non-zero coefficient


class Pair:
    """Two correlated predictors, one clearly non-zero and one clearly zero, on a fine grid."""

    C, w, mu, tau, n = np.array([[0.6, 0.25], [0.25, 0.7]]), np.array([0.4, 0.15]), 0.1, 2e3, 50
    args = Problem(C, w, n), mu, tau
    axes = np.linspace(0.35, 0.65, 601), np.linspace(-0.08, 0.08, 1601)
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    logs = -tau * (((points @ C - 2 * w) * points).sum(-1) + 2 * mu * np.abs(points).sum(-1))
    cell = np.diff(axes[0])[0] * np.diff(axes[1])[0]
    log_z = np.log(np.exp(logs - logs.max()).sum() * cell) + logs.max()
    density = np.exp(logs - log_z)
    mean = np.tensordot(density, points) * cell
    sd = np.sqrt(np.tensordot(density, (points - mean) ** 2) * cell)


def test_log_z_equals_the_toolbox(diabetes):
    problem, grid = diabetes[0], diabetes[1]["grid"]
    found = [[sn.log_partition(problem, mu, tau) for tau in grid["taus"]] for mu in grid["mus"]]
    assert_allclose(found, grid["log_partition"], rtol=1e-6)


def test_wide_log_z_equals_the_toolbox(leukemia):
    problem, reference = leukemia
    found = sn.log_partition(problem, reference["mu"], reference["tau"])
    assert found == pytest.approx(reference["log_partition"], rel=1e-6)


def test_raw_densities_equal_the_toolbox(diabetes, diabetes_data):
    problem, reference = diabetes
    args = problem, reference["mu"], reference["tau"]
    for function, kind, keys in (
        (sn.marginal_density, reference["marginal"], range(10)),
        (sn.predictive_density, reference["predictive"], diabetes_data[0][:3]),
    ):
        for key, points, density in zip(keys, kind["points"], kind["density"], strict=True):
            found = function(*args, key, points, normalize=False)
            assert_allclose(found, density, rtol=0, atol=0.01 * max(density))


def test_wide_problems_never_form_a_p_by_p_matrix(make_data):
    A, y = make_data(15, 4000)
    sn.gibbs(Problem([[1]], [1]), 1, 1, 1)  # so that the compiler's memory is not counted
    problem = Problem.from_data(A, y)
    functions = sn.log_partition, sn.log_partition_limit, sn.posterior_moments
    density = sn.marginal_density
    tracemalloc.start()
    for function in functions:
        function(problem, 0.2, 1e4)
    density(problem, 0.2, 1e4, 0, [0.0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000**2 * 8 / 4


@pytest.mark.parametrize(("w", "excess"), [(0.5, EXCESS), (0.1, 0)])
def test_one_predictor_as_tau_grows(w, excess):
    args, exact = (Problem([[0.8]], [w]), 0.2, 1e6), univariate.log_partition(0.8, w, 0.2, 1e6)
    assert sn.log_partition_limit(*args) == pytest.approx(exact, abs=1e-3)
    assert sn.log_partition(*args) == pytest.approx(exact + excess, abs=1e-3)


@pytest.mark.parametrize("tau", [1e-2, 50, 1e8])
def test_one_predictor_density_and_moments_are_exact(tau):
    args, exact = (Problem([[0.8]], [0.25]), 0.2, tau), (0.8, 0.25, 0.2, tau)
    x = sn.marginal_points(*args, 0)
    logs = -tau * (0.8 * x**2 - 0.5 * x + 0.4 * np.abs(x)) - univariate.log_partition(*exact)
    assert_allclose(sn.marginal_density(*args, 0, x), np.exp(logs), rtol=1e-5)
    moments = sn.posterior_moments(*args)
    assert (moments.mean[0], moments.sd[0] ** 2) == pytest.approx(univariate.moments(*exact))


def test_two_predictors_z_and_moments_equal_quadrature():
    assert sn.log_partition(*Pair.args) == pytest.approx(Pair.log_z + EXCESS, abs=0.03)
    assert sn.log_partition_limit(*Pair.args) == pytest.approx(Pair.log_z, abs=0.05)
    assert_allclose(sn.posterior_mean(*Pair.args), Pair.mean, atol=1e-3)
    moments = sn.posterior_moments(*Pair.args)
    assert_allclose(moments.mean, Pair.mean, atol=1e-5)
    assert_allclose(moments.sd, Pair.sd, rtol=1e-3)
    draws = sn.gibbs(*Pair.args, 40_000)
    assert (np.abs(draws.mean(axis=0) - Pair.mean) < 0.02 * Pair.sd).all()
    assert_allclose(draws.std(axis=0), Pair.sd, rtol=0.02)


@pytest.mark.parametrize("j", [0, 1])
def test_two_predictors_marginals_and_intervals_equal_quadrature(j):
    exact = np.trapezoid(Pair.density, Pair.axes[1 - j], axis=1 - j)
    found = sn.marginal_density(*Pair.args, j, Pair.axes[j][::20])
    assert_allclose(found, exact[::20], atol=0.005 * exact.max())
    cdf = cumulative_trapezoid(exact, Pair.axes[j], initial=0)
    interval = sn.credible_interval(*Pair.args, j, 0.9)
    assert_allclose(interval, np.interp([0.05, 0.95], cdf, Pair.axes[j]), atol=0.02 * Pair.sd[j])


def test_two_predictors_predictive_and_joint_density_equal_quadrature():
    a, variance, y = np.array([6.0, -20.0]), Pair.n / Pair.tau, np.linspace(2.3, 3.7, 9)
    kernel = [np.exp(-((value - Pair.points @ a) ** 2) / (2 * variance)) for value in y]
    exact = np.tensordot(kernel, Pair.density) * Pair.cell / np.sqrt(2 * np.pi * variance)
    assert_allclose(sn.predictive_density(*Pair.args, a, y), exact, atol=0.03 * exact.max())
    joint = sn.marginal_density(*Pair.args, [0, 1], Pair.points[::60, ::160])
    assert_allclose(joint, Pair.density[::60, ::160], rtol=0.005)


def test_a_subsets_density_integrates_to_a_single_marginal(diabetes):
    args = diabetes[0], 0.0397, 682.3
    other = np.linspace(0, 0.55, 111)
    pairs = np.stack(np.broadcast_arrays(other, np.array([[0.0], [0.03]])), axis=-1)
    integrated = np.trapezoid(sn.marginal_density(*args, [2, 9], pairs), other)
    assert_allclose(integrated, sn.marginal_density(*args, 9, [0.0, 0.03]), rtol=0.01)


def test_ml_approximation_peaks_at_the_ml_coefficient(diabetes):
    problem, mu, tau = diabetes[0], 0.0397, 682.3
    x = sn.posterior_mean(problem, mu, np.inf)[2] + np.array([-0.01, 0, 0.01])
    raw = sn.marginal_density(problem, mu, tau, 2, x, normalize=False, approximation="ml")
    assert raw[1] == pytest.approx(1)
    assert raw.argmax() == 1


@given(st.integers(0, 99), st.integers(2, 24), st.floats(-2, 12), st.floats(0.01, 0.4))
def test_densities_moments_and_z_are_sound_at_any_tau(make_data, seed, p, log_tau, mu):
    A, y = make_data(10, p, seed)
    problem, mirrored, tau = Problem.from_data(A, y), Problem.from_data(A[:, ::-1], -y), 10**log_tau
    assert sn.log_partition(problem, mu, tau) == pytest.approx(sn.log_partition(mirrored, mu, tau))
    moments = sn.posterior_moments(problem, mu, tau)
    assert (moments.sd**2 <= 1.001 * np.diag(np.linalg.inv(problem.C)) / (2 * tau)).all()
    x = sn.marginal_points(problem, mu, tau, 0, 200)
    density = sn.marginal_density(problem, mu, tau, 0, x)
    assert np.trapezoid(density, x) == pytest.approx(1, abs=0.01)
    assert abs(np.trapezoid((x - moments.mean[0]) * density, x)) < 0.2 * moments.sd[0]


def test_free_energy_tends_to_the_minimum_energy(diabetes):
    problem = diabetes[0]
    lowest = problem.energy(0.05, sn.posterior_mean(problem, 0.05, np.inf))
    assert -sn.log_partition(problem, 0.05, 1e12) / 1e12 == pytest.approx(lowest, abs=1e-9)


def test_moments_equal_a_long_gibbs_run(drug):
    problem, reference = drug
    moments = sn.posterior_moments(problem, reference["gibbs_mu"], reference["gibbs_tau"])
    error = np.linalg.norm(moments.mean - reference["gibbs_mean"])
    assert error <= 0.015 * np.linalg.norm(reference["gibbs_mean"])
    assert_allclose(moments.sd, reference["gibbs_sd"], rtol=0.04)


def test_gibbs_agrees_within_its_monte_carlo_error(drug):
    problem, reference = drug
    draws = sn.gibbs(problem, reference["gibbs_mu"], reference["gibbs_tau"], 4000)
    error = draws.std(axis=0) / np.sqrt([effective_sample_size(x[None]) for x in draws.T])
    z = (draws.mean(axis=0) - reference["gibbs_mean"]) / error
    assert z.std() == pytest.approx(1, abs=0.12)
    assert np.abs(z).max() < 5
    assert np.mean(draws.std(axis=0) / reference["gibbs_sd"]) == pytest.approx(1, abs=0.005)


def test_unconverged_moments_say_so(diabetes):
    with pytest.warns(sn.ConvergenceWarning, match="Raise max_iter"):
        assert not sn.posterior_moments(diabetes[0], 0.04, 700, max_iter=1).converged
