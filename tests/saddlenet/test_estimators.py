import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn import clone, config_context, exceptions
from sklearn.linear_model import ElasticNet, LinearRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_validate
from sklearn.utils.estimator_checks import check_estimator

import saddlenet as sn

ESTIMATORS = [
    sn.BayesianElasticNet(),
    sn.BayesianElasticNetCV(),
    sn.HorseshoeRegression(0),
    sn.BayesianLasso(0),
]
CLASSIFIERS = [sn.BayesianLogisticNet(), sn.BayesianLogisticNetCV(mus=4)]
TUNED = [sn.BayesianElasticNetCV, sn.BayesianLogisticNetCV]


@pytest.mark.filterwarnings("ignore::saddlenet.ConvergenceWarning", "ignore:Skipping check")
@pytest.mark.parametrize("estimator", ESTIMATORS + CLASSIFIERS, ids=repr)
def test_passes_check_estimator(estimator):
    results = check_estimator(estimator)
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_reports_on_the_original_scale(make_data, estimator):
    A, y = make_data(50, 6)
    A = np.c_[A, A[:, 0], np.ones(50)]
    expected = 7 * estimator.fit(A, y).predict(A) + 3
    frame = pd.DataFrame(A * np.arange(1, 9) + 100, columns=list("abcdefgh"))
    estimator.fit(frame, 7 * y + 3)
    assert_allclose(estimator.predict(frame), expected, atol=1e-3)
    assert estimator.coef_[-1] == 0
    assert list(estimator.feature_names_in_) == list("abcdefgh")


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_a_constant_response_is_predicted(make_data, estimator):
    A = make_data(20, 4)[0]
    assert_allclose(estimator.fit(A, np.full(20, 0.1)).predict(A), 0.1)


def test_ep_mean_and_sd_equal_gibbs(make_data):
    A, y = make_data(20, 30)
    model = sn.BayesianElasticNet(lam=0.1, mu=0.05, tau=100, mean="ep").fit(A, 2 * y)
    draws = 2 * sn.gibbs(sn.Problem.from_data(A, y), 0.05, 100, 40_000)
    assert_allclose(model.coef_, draws.mean(axis=0), atol=0.01)
    assert_allclose(model.coef_sd_, draws.std(axis=0), rtol=0.04)
    assert_allclose(2 * model.moments_.sd, model.coef_sd_)


def test_cross_validation_equals_a_grid_search(make_data):
    A, y = make_data(40, 25)
    grid = {"mu": [0.003, 0.03, 0.2], "tau": [10.0, 1e3, np.inf]}
    search = GridSearchCV(sn.BayesianElasticNet(0.1), grid, cv=4, scoring="neg_mean_squared_error")
    search.fit(A, y)
    model = sn.BayesianElasticNetCV(0.1, mus=grid["mu"], taus=grid["tau"], cv=4).fit(A, y)
    assert {"mu": model.mu_, "tau": model.tau_} == search.best_params_
    errors = -search.cv_results_["mean_test_score"]
    assert_allclose(model.mse_path_.mean(axis=0).ravel(), errors, rtol=1e-4)


@pytest.mark.parametrize("estimator", [*ESTIMATORS[::2], CLASSIFIERS[0]], ids=repr)
def test_a_weight_is_a_frequency_in_the_spread_too(make_data, estimator):
    (A, y), counts = make_data(20, 4), np.arange(20) % 3
    y = y > 0 if estimator in CLASSIFIERS else y
    weighted = clone(estimator).fit(A, y, sample_weight=counts).predict(A, return_std=True)
    repeated = (
        clone(estimator).fit(A.repeat(counts, 0), y.repeat(counts)).predict(A, return_std=True)
    )
    assert_allclose(weighted, repeated, rtol=1e-5)


def test_a_samplers_predictive_sd_is_that_of_least_squares_given_much_data(make_data):
    A, y = make_data(400, 3)
    y, new = y + A.sum(axis=1), np.array([[0, 0, 0], [30, -30, 30]])
    model = sn.HorseshoeRegression(0).fit(A, y)
    variance = 1 + 1 / 400 + np.diag(new @ np.linalg.inv(A.T @ A) @ new.T)
    assert_allclose(
        model.predict(new, return_std=True)[1], np.sqrt(model.sigma2_ * variance), rtol=0.1
    )


@pytest.mark.parametrize("estimator", ESTIMATORS + CLASSIFIERS, ids=repr)
def test_a_failed_fit_leaves_it_unfitted(make_data, estimator):
    A, y = make_data(20, 4)
    model = clone(estimator).fit(A, y > 0)
    with pytest.raises(ValueError, match="sample_weight"):
        model.fit(A, y > 0, sample_weight=-np.ones(20))
    with pytest.raises(exceptions.NotFittedError):
        model.predict(A)


@pytest.mark.parametrize("kind", TUNED)
def test_groups_are_routed_and_warn_when_unused_and_jobs_change_nothing(make_data, kind):
    (A, y), groups = make_data(48, 5), np.arange(48) % 6
    with pytest.warns(UserWarning, match="groups are not used.*sample_weight"):
        plain = kind(mus=3, cv=KFold(3)).fit(A, y > 0, groups)
    assert_allclose(kind(mus=3, cv=KFold(3), n_jobs=2).fit(A, y > 0).coef_, plain.coef_, rtol=0)
    with config_context(enable_metadata_routing=True), warnings.catch_warnings(action="error"):
        model, given = kind(mus=3, cv=GroupKFold(2)), {"groups": groups}
        assert (
            len(cross_validate(model, A, y > 0, cv=GroupKFold(3), params=given)["test_score"]) == 3
        )


def test_scikit_learns_filter_catches_our_warning(make_data):
    with pytest.warns(exceptions.ConvergenceWarning, match="R-hat"):
        sn.HorseshoeRegression(0, n_sweeps=4, burn_in=0).fit(*make_data(40, 200))


@pytest.mark.parametrize("estimator", ESTIMATORS[:2], ids=repr)
def test_clear_effects_are_hardly_shrunk(estimator):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 10))
    y = X[:, :3] @ [3, -2, 1] + rng.normal(size=200)
    assert_allclose(estimator.fit(X, y).coef_[:3], LinearRegression().fit(X, y).coef_[:3], atol=0.1)


@pytest.mark.parametrize(
    "estimator", [*ESTIMATORS[:2], sn.BayesianElasticNet(0.1, 0.01, "map")], ids=repr
)
def test_constant_columns_count_for_nothing(make_data, estimator):
    A, y = make_data(40, 8)
    padded = np.c_[A, np.full((40, 1000), 0.1)]
    plain, with_constants = clone(estimator).fit(A, y), clone(estimator).fit(padded, y)
    assert with_constants.tau_ == pytest.approx(plain.tau_)
    assert_allclose(with_constants.predict_interval(padded), plain.predict_interval(A), atol=1e-3)
    assert_allclose(with_constants.coef_sd_, np.r_[plain.coef_sd_, np.zeros(1000)], atol=1e-6)


@pytest.mark.parametrize("kind", TUNED)
def test_a_number_of_folds_splits_by_any_groups(kind):
    rng, groups = np.random.default_rng(0), np.arange(90) % 15
    X = rng.normal(size=(15, 200))[groups] + 0.1 * rng.normal(size=(90, 200))
    y = (np.arange(15) % 2)[groups]  # which is noise, but for the group

    def least_loss(*groups):
        model = kind(0.1, mus=3, cv=5).fit(X, y, *groups)
        path = model.mse_path_ if kind is sn.BayesianElasticNetCV else model.log_loss_path_
        return path.mean(axis=0).min()

    assert least_loss(groups) > 0.2 > 2 * least_loss()


@pytest.mark.parametrize("p", [8, 60])
def test_penalty_factors_equal_an_augmented_lasso(make_data, p):
    (A, y), lam, mu = make_data(40, p), 0.05, 0.02
    factors = np.r_[0, 0, np.geomspace(0.5, 4, p - 2)]
    model = sn.BayesianElasticNet(lam, mu, np.inf, penalty_factor=7 * factors).fit(A, y)

    # The ridge part becomes further rows, and the factors rescale the lasso's columns.
    factors, beyond = factors[2:] / factors.mean(), np.eye(40) - A[:, :2] @ np.linalg.pinv(A[:, :2])
    rows = np.r_[beyond @ A[:, 2:], np.diag(np.sqrt(80 * lam * factors))] / factors
    lasso = ElasticNet(2 * mu * 40 / len(rows), l1_ratio=1, fit_intercept=False, tol=1e-12)
    x = (
        lasso.set_params(max_iter=10**5).fit(rows, np.r_[beyond @ y, np.zeros(p - 2)]).coef_
        / factors
    )
    covariates = np.linalg.lstsq(A[:, :2], y - A[:, 2:] @ x, rcond=None)[0]
    assert_allclose(model.coef_, np.r_[covariates, x], atol=1e-6)


@pytest.mark.parametrize("kind", [sn.BayesianElasticNet, sn.BayesianElasticNetCV])
def test_a_covariate_is_not_shrunk_and_an_infinite_factor_leaves_a_column_out(kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 300))
    y = 2 * X[:, 0] + 3 * X[:, 1] + rng.normal(size=80)
    model = kind(penalty_factor=np.r_[0, np.inf, np.ones(298)]).fit(X, y)
    without = kind(penalty_factor=np.r_[0, np.ones(298)]).fit(np.delete(X, 1, 1), y)
    assert_allclose(model.coef_, np.insert(without.coef_, 1, 0), atol=1e-6)
    assert (y - model.predict(X)) @ X[:, 0] == pytest.approx(0, abs=1e-6)


def test_with_no_penalty_at_all_it_is_least_squares_with_its_interval(make_data):
    A, y = make_data(30, 3)
    model, rows = sn.BayesianElasticNet(penalty_factor=np.zeros(3)).fit(A, y), np.c_[A, np.ones(30)]
    coef, (squares,), *_ = np.linalg.lstsq(rows, y, rcond=None)
    errors = np.sqrt(squares / 26 * np.diag(np.linalg.inv(rows.T @ rows)))
    limits = stats.t.interval(0.8, 26, coef[:3], errors[:3])
    assert_allclose(model.coef_interval(0.8), limits, atol=1e-9)


@pytest.mark.parametrize(
    ("settings", "weight", "message"),
    [
        ({"penalty_factor": [1, 1]}, 1, "each of X's 4 columns"),
        ({"penalty_factor": [1, 1, 1, -1]}, 1, "must not be negative"),
        ({"lam": "cv"}, 1, 'lam, unless "auto"'),
        ({"tau": 0}, 1, "tau, unless"),
        ({}, 1 / 32, "sample_weight counts samples"),
    ],
)
def test_bad_settings_are_named(make_data, settings, weight, message):
    with pytest.raises(ValueError, match=message):
        sn.BayesianElasticNet(**settings).fit(*make_data(32, 4), sample_weight=weight)
