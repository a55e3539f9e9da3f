"""Two classes, against quadrature, a sampler and scikit-learn."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from scipy.special import expit, softmax
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score

import saddlenet as sn
from saddlenet.logistic import Logistic, log_odds
from saddlenet.problem import saddle_u


def classes(n, p, seed=0):
    rng = np.random.default_rng(seed)
    A = stats.zscore(rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1)))
    return A, (rng.random(n) < expit(0.6 + 1.5 * A[:, 0])).astype(float)


def log_posterior(points, A, y, lam, mu):
    """At τ = n. Each point is the intercept and then x."""
    z, x = points[:, :1] + points[:, 1:] @ A.T, points[:, 1:]
    prior = len(y) * (lam * x**2 + 2 * mu * np.abs(x)).sum(axis=1)
    return -np.logaddexp(0, (1 - 2 * y) * z).sum(axis=1) - prior


def assert_near(A, y, mu, points, weights, sd_within):
    """The saddle point is biased outwards, as in the linear model; EP much less."""
    saddle, model = (sn.BayesianLogisticNet(0.05, mu, mean=m).fit(A, y) for m in ("saddle", "ep"))
    mean = weights @ points
    sd = np.sqrt(weights @ (points - mean) ** 2)
    assert (np.abs(saddle.coef_[0] - mean[1:]) < 0.45 * sd[1:]).all()
    assert (np.abs(model.coef_[0] - mean[1:]) < 0.2 * sd[1:]).all()
    assert_allclose(model.coef_sd_[0], sd[1:], rtol=sd_within)
    z = points[:, :1] + points[:, 1:] @ A[:10].T
    assert_allclose(model.predict_proba(A[:10])[:, 1], weights @ expit(z), atol=0.025)
    spread = np.sqrt(weights @ (z - weights @ z) ** 2)
    assert_allclose(model.predict(A[:10], return_std=True)[1], spread, rtol=sd_within)


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("mu", [0.005, 0.05])
def test_equals_quadrature(p, mu):
    A, y = classes(100, p)
    axes = np.meshgrid(np.linspace(-0.8, 1.8, 27), *[np.linspace(-0.9, 1.8, 91)] * p)
    points = np.reshape(axes, (1 + p, -1)).T
    weights = softmax(log_posterior(points, A, y, 0.05, mu))
    assert_near(A, y, mu, points, weights, 0.05)


def test_equals_a_long_metropolis_run():
    (A, y), rng = classes(120, 12), np.random.default_rng(0)
    now, draws = np.zeros((200, 13)), []
    height = log_posterior(now, A, y, 0.05, 0.02)
    for step in range(3000):
        proposal = now + 0.09 * rng.normal(size=now.shape)
        there = log_posterior(proposal, A, y, 0.05, 0.02)
        taken = there - height > -rng.exponential(size=200)
        now[taken], height[taken] = proposal[taken], there[taken]
        draws += [now.copy()] * (step > 500 and step % 10 == 0)
    points = np.vstack(draws)
    assert_near(A, y, 0.02, points, np.full(len(points), 1 / len(points)), 0.06)


@pytest.mark.filterwarnings("ignore:.*penalty.*:FutureWarning")
@pytest.mark.parametrize("p", [5, 90])
def test_without_noise_it_equals_scikit_learn(p):
    (A, y), lam, mu = classes(60, p), 0.02, 0.01
    theirs = LogisticRegression(solver="saga", tol=1e-10, max_iter=10**5)
    if theirs.get_params().get("penalty") == "l2":  # from scikit-learn 1.8, l1_ratio says it
        theirs.set_params(penalty="elasticnet")
    theirs.set_params(C=1 / (120 * (lam + mu)), l1_ratio=mu / (lam + mu)).fit(A, y)
    ours = sn.BayesianLogisticNet(lam, mu, np.inf).fit(A, y)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
    assert_allclose(ours.predict_proba(A), theirs.predict_proba(A), atol=1e-6)


def test_the_certificate_bounds_the_distance_to_an_independent_root():
    A, y = classes(30, 40)
    mus, taus = np.geomspace(0.002, 0.1, 6), [30, 300, 3000]
    solved = Logistic(A, y, 0.01).solve_grid(mus, taus, tol=1e-3)
    assert solved.converged.all()
    for i, k in ((0, 0), (3, 1), (5, 2)):

        def equations(v, mu=mus[i], tau=taus[k]):
            left = y - expit(v[0] + A @ v[1:])
            return np.r_[left.sum(), left @ A / 60 - 0.01 * v[1:] - saddle_u(v[1:], mu, tau)]

        root = optimize.fsolve(equations, np.r_[solved.intercept[i, k], solved.x[i, k]], xtol=1e-12)
        assert np.linalg.norm(solved.x[i, k] - root[1:]) <= solved.error[i, k] + 1e-12 <= 1e-3


def test_an_unreachable_tolerance_is_reported():
    with pytest.warns(sn.ConvergenceWarning, match="logistic models did not converge"):
        assert not Logistic(*classes(20, 3)).solve_grid([0.01], [20], tol=1e-30).converged.any()


@pytest.mark.parametrize("sd", [0.1, 0.99, 1.01, 30])
def test_log_odds_average_the_probability(sd):
    exact = integrate.quad(
        lambda t: expit(-3 + sd * t) * stats.norm.pdf(t), -12, 12, points=[0, 0.1]
    )[0]
    assert expit(log_odds(np.array([-3.0, 3]), np.full(2, sd**2))) == pytest.approx(
        [exact, 1 - exact]
    )


def test_cross_validation_equals_a_grid_search():
    A, y = classes(60, 20)
    grid = {"mu": [0.003, 0.03, 0.1], "tau": [240.0, np.inf]}
    search = GridSearchCV(sn.BayesianLogisticNet(0.1), grid, cv=4, scoring="neg_log_loss").fit(A, y)
    model = sn.BayesianLogisticNetCV(0.1, mus=grid["mu"], taus=grid["tau"], cv=4).fit(A, y)
    assert {"mu": model.mu_, "tau": model.tau_} == search.best_params_
    losses = -search.cv_results_["mean_test_score"]
    assert_allclose(model.log_loss_path_.mean(axis=0).ravel(), losses, rtol=0.005)


def test_left_out_log_odds_are_near_those_of_refitting():
    (A, y), mus, taus = classes(60, 30), np.array([0.01]), np.array([240.0])
    model = Logistic(A, y, 0.02)
    refitted = [
        Logistic(np.delete(A, i, 0), np.delete(y, i), 0.02 * 60 / 59).predict_grid(
            mus * 60 / 59, taus * 59 / 60, A[[i]]
        )
        for i in range(60)
    ]
    mean, variance = np.reshape(refitted, (60, 2)).T
    found = np.reshape(model.left_out_grid(mus, taus), (2, 60))
    in_sample = model.predict_grid(mus, taus, A)[0].ravel()
    assert np.abs(found[0] - mean).mean() < 0.1 * np.abs(in_sample - mean).mean()
    assert_allclose(found[1].mean(), variance.mean(), rtol=0.05)


@pytest.mark.parametrize("kind", [sn.BayesianLogisticNet, sn.BayesianLogisticNetCV])
def test_clear_effects_get_the_estimates_and_errors_of_plain_logistic_regression(kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 3))
    y = rng.random(600) < expit(X @ [3, -2, 1])
    plain, model = LogisticRegression(C=1e9).fit(X, y), kind().fit(X, y)
    assert_allclose(model.coef_, plain.coef_, rtol=0.15)
    rows = np.c_[X, np.ones(600)] * np.sqrt(plain.predict_proba(X).prod(axis=1))[:, None]
    errors = np.sqrt(np.diag(np.linalg.inv(rows.T @ rows)))[:3]
    assert_allclose(model.coef_sd_[0], errors, rtol=0.25)


def test_the_default_is_calibrated_on_the_leukemia_data(shared):
    table = np.loadtxt(shared / "data/leukemia_small.csv", delimiter=",", dtype=str)
    X, y = table[1:].T.astype(float), table[0] == "AML"
    assert -cross_val_score(sn.BayesianLogisticNet(), X, y, scoring="neg_log_loss").mean() < 0.2
