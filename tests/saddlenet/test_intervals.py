"""The regressors' intervals, against refitting and against simulated truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import LeaveOneOut, cross_val_predict

import saddlenet as sn

OVERFITTED = sn.BayesianElasticNet(0.01, 0.002, 1e6)
REGRESSORS = [
    sn.BayesianElasticNet(),
    OVERFITTED,
    sn.BayesianElasticNet(0.1, 0.01, "map", mean="ep"),
    sn.BayesianElasticNet(0.01, 0.02, np.inf),
    sn.BayesianElasticNetCV(cv=5),
    sn.BayesianLasso(0),
]


def simulated(seed, n, p, size):
    rng, coef = np.random.default_rng(seed), np.zeros(p)
    X, coef[:4] = rng.normal(size=(n + 200, p)), size * np.array([2, -1, 1, 0.5])
    y = 5 + X @ coef + rng.normal(size=len(X))
    return X[:n], y[:n], X[n:], y[n:], coef


def share_within(values, limits):
    return np.mean((limits[0] <= values) & (values <= limits[1]))


@pytest.mark.filterwarnings("ignore:The lasso chains did not converge")
@pytest.mark.parametrize("regressor", REGRESSORS, ids=repr)
@pytest.mark.parametrize(("n", "p", "size"), [(120, 10, 1), (60, 150, 1), (60, 150, 0)])
def test_ninety_percent_intervals_hold_responses_and_large_effects(regressor, n, p, size):
    responses, effects = [], []
    for seed in range(12):
        X, y, new, truth, coef = simulated(seed, n, p, size)
        model = clone(regressor).fit(X, y)
        responses.append(share_within(truth, model.predict_interval(new)))
        effects.append(share_within(coef[:4], np.array(model.coef_interval())[:, :4]))
    # A fit that nearly interpolates errs on the wide side.
    assert 0.86 < np.mean(responses) < (0.95 if regressor is OVERFITTED else 0.94)
    assert np.mean(effects) > 0.8


def test_a_ridge_fits_std_is_that_of_its_leave_one_out_errors(make_data):
    (A, y), new = make_data(30, 50), make_data(5, 50, seed=1)[0]
    model = sn.BayesianElasticNet(0.2, 1e-9, 1e3).fit(A, y)
    errors = y - cross_val_predict(Ridge(12), A, y, cv=LeaveOneOut())

    def leverage(rows):
        return 1 / 30 + np.diag(rows @ np.linalg.solve(A.T @ A + 12 * np.eye(50), rows.T))

    expected = np.sqrt(np.mean(errors**2 * (1 - leverage(A))) * (1 + leverage(new)))
    assert_allclose(model.predict(new, return_std=True)[1], expected, rtol=1e-5)


def test_a_tuned_tau_does_not_size_the_coefficients_sd():
    X, y, *_ = simulated(0, 200, 10, 1)
    for model in (sn.BayesianElasticNetCV(taus=[1e7]), sn.BayesianElasticNet(tau=np.inf)):
        assert_allclose(model.fit(X, y).coef_sd_, 1 / np.sqrt(200), rtol=0.25)


def test_a_covariates_interval_allows_for_the_penalised_columns():
    covered = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(60, 100))
        y = X[:, 1:].mean(axis=1) * 10 + rng.normal(size=60)
        X[:, 0] += X[:, 1:30].sum(axis=1) / 5 - 2 * X[:, 30:45].sum(axis=1) / 5
        model = sn.BayesianElasticNet(penalty_factor=np.arange(100) > 0).fit(X, y + 3 * X[:, 0])
        covered.append(share_within(3, np.array(model.coef_interval())[:, 0]))
    assert 0.8 < np.mean(covered) < 0.99


def test_clones_count_once_if_their_groups_are_given():
    groups, responses, effects = np.arange(120) // 4, [], []
    for seed in range(12):
        X, y, new, truth, coef = simulated(seed, 30, 60, 0)
        clones = X[groups] + 0.1 * np.random.default_rng(seed).normal(size=(120, 60))
        model = sn.BayesianElasticNetCV(cv=5).fit(clones, y[groups], groups)
        responses.append(share_within(truth, model.predict_interval(new)))
        effects.append(share_within(coef, model.coef_interval()))
    assert 0.85 < np.mean(responses) < 0.95
    assert np.mean(effects) > 0.87


@pytest.mark.parametrize("level", [0, 1, 90])
def test_a_level_must_be_a_probability(make_data, level):
    with pytest.raises(ValueError, match="level must be"):
        sn.BayesianElasticNet().fit(*make_data(20, 3)).coef_interval(level)
