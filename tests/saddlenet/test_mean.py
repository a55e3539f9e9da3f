import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from sklearn.linear_model import ElasticNet, LassoLars

import saddlenet as sn
from saddlenet import Problem

shapes = st.tuples(st.integers(4, 30), st.integers(1, 40), st.integers(0, 1000))
log_taus, fractions = st.floats(-2, 12), st.floats(0.01, 1.5)


def test_equals_the_toolbox_on_diabetes(diabetes):
    problem, reference = diabetes
    grid = reference["grid"]
    found = [[sn.posterior_mean(problem, mu, tau) for tau in grid["taus"]] for mu in grid["mus"]]
    assert_allclose(found, grid["mean"], rtol=0, atol=1e-7)


def test_equals_the_toolbox_on_leukemia(leukemia):
    problem, reference = leukemia
    found = sn.posterior_mean(problem, reference["mu"], reference["tau"])
    assert_allclose(found, reference["mean"], rtol=0, atol=1e-7)


def test_grid_equals_the_reference_and_its_certificate_holds(drug):
    problem, reference = drug
    solved = sn.solve_grid(problem, reference["mus"], reference["taus"])
    assert (np.linalg.norm(solved.x - reference["grid_mean"], axis=2) <= solved.error).all()
    assert solved.error.max() <= 2e-5


@pytest.mark.parametrize(("n", "p", "lam"), [(60, 9, 0.0), (60, 9, 0.1), (30, 90, 0.1)])
def test_zero_temperature_equals_sklearn(make_data, n, p, lam):
    A, y = make_data(n, p)
    peer = ElasticNet(**sn.to_sklearn(lam, 0.03), tol=1e-14, max_iter=10**5).fit(A, y).coef_
    found = sn.posterior_mean(Problem.from_data(A, y, lam), 0.03, np.inf)
    assert_allclose(found, peer, atol=1e-9)
    assert ((found == 0) == (peer == 0)).all()


def test_grid_keeps_the_order_given_and_equals_the_papers_algorithm(make_data):
    problem = Problem.from_data(*make_data(30, 50))
    mus, taus = [0.01, 0.2, 0.05, 0.01, 0.1], [1e4, np.inf, 10.0, 1e6, 300.0]
    assert_allclose(
        sn.mean_grid(problem, mus, taus, tol=1e-10),
        sn.cyclic_grid(problem, mus, taus, step=1e-11),
        atol=1e-8,
    )


@pytest.mark.parametrize("tau", [1e-2, 1.0, 1e3, 1e8])
def test_one_predictor_solves_the_papers_cubic(tau):
    c, w, mu = 0.7, 0.5, 0.2
    u = brentq(lambda u: (mu**2 - u**2) * (w - u) / c - u / tau, -mu, mu, xtol=1e-15)
    assert sn.posterior_mean(Problem([[c]], [w]), mu, tau) == pytest.approx([(w - u) / c])


@given(shapes, log_taus, fractions)
def test_signs_agree_and_u_is_inside_the_box(make_data, shape, log_tau, fraction):
    problem = Problem.from_data(*make_data(*shape))
    mu, tau = fraction * problem.mu_max, 10**log_tau
    x = sn.posterior_mean(problem, mu, tau, tol=1e-14)
    u = problem.w - problem.C @ x
    assert (np.abs(u) < mu).all()
    assert (np.sign(u) == np.sign(x)).all()


@given(shapes, log_taus, fractions)
def test_flipping_and_permuting_columns_does_the_same_to_x(make_data, shape, log_tau, fraction):
    A, y = make_data(*shape)
    rng = np.random.default_rng(shape)
    order, signs = rng.permutation(shape[1]), rng.choice([-1, 1], shape[1])
    args = 0.3 * fraction, 10**log_tau
    x = sn.posterior_mean(Problem.from_data(A, y), *args)
    moved = sn.posterior_mean(Problem.from_data(A[:, order] * signs, y), *args)
    assert_allclose(moved, x[order] * signs, atol=1e-9)


@given(shapes, st.floats(0.01, 0.5))
def test_limits_are_ridge_and_maximum_likelihood(make_data, shape, mu):
    problem = Problem.from_data(*make_data(*shape))
    hot, cold, frozen = sn.mean_grid(problem, [mu], [1e-2, 1e12, np.inf], tol=1e-10)[0]
    ridge = np.linalg.solve(problem.C, problem.w)
    # |u| ≤ τμ²|x| bounds the distance from ridge regression.
    assert np.linalg.norm(hot - ridge) <= 1e-2 * mu**2 * np.linalg.norm(hot) / 0.1 + 1e-9
    assert_allclose(cold, frozen, atol=1e-5)


@pytest.mark.parametrize("tau", [1e3, 1e9, np.inf])
def test_nearly_singular_lasso_converges(tau):
    rng = np.random.default_rng(1)
    A = rng.normal(size=(80, 1)) + 0.01 * rng.normal(size=(80, 12))
    y = A @ rng.normal(size=12) + 0.01 * rng.normal(size=80)
    problem, mu = Problem.from_data(A, y, lam=0), 1e-5
    x = sn.posterior_mean(problem, mu, tau)
    if np.isinf(tau):
        assert_allclose(x, LassoLars(2 * mu, fit_intercept=False).fit(A, y).coef_, atol=1e-7)
    else:
        u = problem.w - problem.C @ x
        assert_allclose(x, u / (tau * (mu**2 - u**2)), rtol=1e-3)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_accuracy_does_not_depend_on_the_unit_of_y(make_data, scale):
    A, y = make_data(30, 50)
    x = sn.posterior_mean(Problem.from_data(A, y), 0.02, 500)
    scaled = sn.posterior_mean(Problem.from_data(A, scale * y), 0.02 * scale, 500 / scale**2)
    assert_allclose(scaled / scale, x, atol=1e-9)


def test_constant_and_duplicated_columns(make_data):
    A, y = make_data(20, 30)
    x = sn.posterior_mean(Problem.from_data(np.c_[A, A[:, 0], np.zeros(20)], y), 0.02, 1e4)
    assert x[0] == pytest.approx(x[-2], abs=1e-9)
    assert x[0] > 0
    assert x[-1] == 0


def test_zero_response_gives_zero(make_data):
    problem = Problem.from_data(make_data(10, 4)[0], np.zeros(10))
    assert not sn.mean_grid(problem, [0.1], [1.0, np.inf]).any()


def test_an_unconverged_fit_says_so(make_data):
    problem = Problem.from_data(*make_data(30, 50))
    with pytest.warns(sn.ConvergenceWarning, match="error may be .* tolerance of .* max_sweeps"):
        assert not sn.solve_grid(problem, [0.01], [1e4], max_sweeps=2).converged.any()
    with pytest.warns(sn.ConvergenceWarning, match="Raise max_sweeps"):
        sn.cyclic_grid(problem, [0.01], [1e4], max_sweeps=2)
