import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import clone, config_context, exceptions
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate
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


def test_ep_mean_and_predictive_sd_equal_gibbs(make_data):
    A, y = make_data(20, 30)
    model = sn.BayesianElasticNet(mu=0.05, tau=100, mean="ep").fit(A, 2 * y)
    draws = 2 * sn.gibbs(sn.Problem.from_data(A, y), 0.05, 100, 40_000)
    assert_allclose(model.coef_, draws.mean(axis=0), atol=0.01)
    assert_allclose(model.coef_sd_, draws.std(axis=0), rtol=0.04)
    new = make_data(5, 30, seed=1)[0]
    expected = np.sqrt((draws @ new.T).var(axis=0) + 4 * 21 / 100)
    assert_allclose(model.predict(new, return_std=True)[1], expected, rtol=0.02)


def test_cross_validation_equals_a_grid_search(make_data):
    A, y = make_data(40, 25)
    grid = {"mu": [0.003, 0.03, 0.2], "tau": [10.0, 1e3, np.inf]}
    search = GridSearchCV(sn.BayesianElasticNet(), grid, cv=4, scoring="neg_mean_squared_error")
    search.fit(A, y)
    model = sn.BayesianElasticNetCV(mus=grid["mu"], taus=grid["tau"], cv=4).fit(A, y)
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
        plain = kind(mus=3, cv=3).fit(A, y > 0, groups)
    assert_allclose(kind(mus=3, cv=3, n_jobs=2).fit(A, y > 0).coef_, plain.coef_, rtol=0)
    with config_context(enable_metadata_routing=True), warnings.catch_warnings(action="error"):
        model, given = kind(mus=3, cv=GroupKFold(2)), {"groups": groups}
        assert (
            len(cross_validate(model, A, y > 0, cv=GroupKFold(3), params=given)["test_score"]) == 3
        )


def test_scikit_learns_filter_catches_our_warning(make_data):
    with pytest.warns(exceptions.ConvergenceWarning, match="R-hat"):
        sn.HorseshoeRegression(0, n_sweeps=4, burn_in=0).fit(*make_data(40, 200))
