"""The evidence's choices and posterior, against quadrature and the Gibbs sampler."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize
from scipy.special import logsumexp

import saddlenet as sn

GIVEN = {"lam": 0.05, "mu": 0.02, "tau": 150.0}
HELD = ["", "lam", "mu", "tau", "lam mu", "lam tau", "mu tau"]


def log_evidence(A, y, lam, mu, tau):
    """By quadrature, for orthogonal columns, with the weak prior on the share of noise."""
    (n, p), x = A.shape, np.linspace(-3, 3, 6001)
    noise, prior = n / tau, -tau * (lam * x**2 + 2 * mu * np.abs(x))
    prior -= logsumexp(prior)
    of_columns = logsumexp(prior + (np.outer(y @ A, x) - n * x**2 / 2) / noise, axis=1)
    shares = np.array([p * n / (n - 1) * np.exp(prior) @ x**2, noise])
    of_shares = [0.5, 3] @ np.log(shares / shares.sum())
    return of_columns.sum() - y @ y / (2 * noise) - (n - 1) / 2 * np.log(noise) + of_shares


@pytest.mark.parametrize("names", HELD)
@pytest.mark.parametrize("p", [10, 50])
def test_what_is_given_is_held_and_the_rest_maximises_the_evidence(names, p):
    rng, held = np.random.default_rng(0), {name: GIVEN[name] for name in names.split()}
    A = np.linalg.qr(np.c_[np.ones(80), rng.normal(size=(80, p))])[0][:, 1:] * np.sqrt(80)
    y = sn.standardize(A, A @ rng.laplace(size=p) / np.sqrt(2 * p) + rng.normal(size=80)).y
    found = sn.Evidence(A).fit(y, **held)
    assert {name: getattr(found, name) for name in held} == held

    def at(logs):
        values = dict(zip(GIVEN, np.exp(logs), strict=True)) | held
        if not {"lam", "mu"} & held.keys():  # b = 3√a
            values["mu"] = 3 * np.sqrt(values["lam"] / (2 * values["tau"]))
        return log_evidence(A, y, **values)

    ours = np.log([found.lam, found.mu, found.tau])
    best = optimize.minimize(lambda logs: -at(logs), ours, method="Nelder-Mead", tol=0.01)
    assert at(ours) == pytest.approx(log_evidence(A, y, found.lam, found.mu, found.tau))
    assert -best.fun - at(ours) < 0.1


@pytest.mark.parametrize(("n", "p"), [(60, 12), (100, 60), (30, 120)])
def test_the_posterior_equals_gibbs(make_data, n, p):
    A, y = make_data(n, p)
    found = sn.Evidence(A).fit(y)
    draws = sn.gibbs(sn.Problem.from_data(A, y, found.lam), found.mu, found.tau, 40_000)
    assert (np.abs(found.mean - draws.mean(axis=0)) < 0.15 * draws.std(axis=0)).all()
    assert_allclose(found.sd, draws.std(axis=0), rtol=0.06)
    assert_allclose(found.prob_positive, (draws > 0).mean(axis=0), atol=0.03)


def test_a_penalty_factor_multiplies_both_penalties():
    rng, factors, x = np.random.default_rng(0), np.geomspace(0.1, 10, 40), np.linspace(-2, 2, 8001)
    A = np.linalg.qr(rng.normal(size=(80, 40)))[0] * np.sqrt(80)
    y = A[:, ::7].sum(axis=1) / 3 + 0.6 * rng.normal(size=80)
    found = sn.Evidence(A, factors, removed=0).fit(y)
    penalty = np.outer(factors, found.lam * x**2 + 2 * found.mu * np.abs(x))
    density = np.exp(-found.tau * (penalty + (x - (y @ A / 80)[:, None]) ** 2 / 2))
    mean = integrate.trapezoid(density * x) / integrate.trapezoid(density)
    assert_allclose(found.mean, mean, atol=0.003)
    assert_allclose(found.estimate, y @ A / 80, atol=1e-9)


def test_responses_share_a_decomposition_and_single_precision_is_enough(make_data):
    (A, y), other = make_data(40, 300), make_data(40, 300, seed=1)[1]
    shared = sn.Evidence(A.astype(np.float32))
    for response in (y, other, y):
        expected = sn.BayesianElasticNet().fit(A, response).coef_
        assert_allclose(shared.fit(response).mean, expected, atol=1e-5)


@pytest.mark.parametrize("p", [3, 60])
def test_an_exact_fit_converges_to_the_truth(make_data, p):
    A, coef = make_data(100, p)[0], np.arange(p) % 3
    model = sn.BayesianElasticNet().fit(A, A @ coef)
    assert model.converged_
    assert_allclose(model.coef_, coef, atol=1e-4)


@pytest.mark.parametrize("own_spread", [0, 0.1])
@pytest.mark.parametrize(("n", "p"), [(45, 5), (20, 33), (150, 20)])
def test_it_converges_on_blocks_of_nearly_equal_columns(n, p, own_spread):
    for rng in map(np.random.default_rng, range(5)):
        X = rng.normal(size=(n, 2))[:, np.arange(p) // 20] + own_spread * rng.normal(size=(n, p))
        assert sn.BayesianElasticNet().fit(X, 3 * X[:, 0] + 0.3 * rng.normal(size=n)).converged_


def test_too_few_rounds_are_reported(make_data):
    A, y = make_data(40, 20)
    with pytest.warns(sn.ConvergenceWarning, match="did not settle in 1 rounds"):
        assert not sn.Evidence(A).fit(y, max_iter=1).converged
