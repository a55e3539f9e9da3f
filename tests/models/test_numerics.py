"""The array models, each against scikit-learn, brute force or its own definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import Ridge, RidgeCV
from sklearn.metrics.pairwise import rbf_kernel

from drugscreen.models.ensemble.constants import EFFECT_VARIANCES as VARIANCES
from drugscreen.models.ensemble.fitting import Members, fill, unique_parts
from drugscreen.models.ensemble.regressions import Predictors, many_single_effects
from drugscreen.models.kernel_ridge import Spectrum, gaussian, gaussian_ridge
from drugscreen.models.model import Widths
from saddlenet.scaling import standardize_columns


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_gaussian_kernel_equals_sklearns(rng):
    old, new = rng.normal(size=(9, 4)), rng.normal(size=(3, 4))
    assert_allclose(gaussian(new, old), rbf_kernel(new, old, 0.5 / (old**2).sum(axis=1).mean()))


@pytest.mark.parametrize("missing", [0, 3, 25])
@pytest.mark.parametrize("size", [1, 4])
def test_held_out_residuals_equal_refitting_without_each_group(rng, missing, size):
    X, y, groups = rng.normal(size=(40, 60)), rng.normal(5, 1, 40), np.arange(40) // size
    y[rng.permutation(40)[:missing]] = np.nan
    known, spectrum = ~np.isnan(y), Spectrum.of(X @ X.T)
    duals, residuals = spectrum.fit(y, 7.0, groups)
    whole = Ridge(7.0).fit(X[known], y[known])
    assert_allclose(duals @ X, whole.coef_, atol=1e-10)
    assert spectrum.intercept(y, duals) == pytest.approx(whole.intercept_)
    for i in np.flatnonzero(known):
        rest = known & (groups != groups[i])
        assert residuals[i] == pytest.approx(y[i] - Ridge(7.0).fit(X[rest], y[rest]).predict(X)[i])
    assert_allclose(spectrum.path(y, np.arange(7.0, 12))[0][0], duals, atol=1e-10)


@pytest.mark.parametrize("samples", [5, 64, 150])
def test_one_gaussian_ridge_equals_its_bordered_system(rng, samples):
    X, y = rng.normal(size=(samples, 30)).astype(np.float32), rng.normal(3, size=samples)
    kernel = rbf_kernel(X.astype(float), gamma=1 / (2 * np.mean(np.sum(X**2, axis=1))))
    penalised = kernel + 1.5 * (1 - kernel.mean()) * np.eye(samples)
    ones = np.ones((samples, 1))
    expected = np.linalg.solve(np.block([[0, ones.T], [ones, penalised]]), np.r_[0, y])
    intercept, duals = gaussian_ridge(X, y, 1.5)
    assert_allclose(np.r_[intercept, duals], expected, atol=1e-4)


def test_errors_and_solve_equal_the_path(rng):
    X, Y, penalties = rng.normal(size=(30, 5)), rng.normal(size=(30, 2)), np.array([0.5, 9])
    spectrum = Spectrum.of(X @ X.T)
    duals, residuals = spectrum.path(Y[:, 1], penalties)
    assert_allclose(spectrum.errors(Y, penalties)[:, 1], np.mean(residuals**2, axis=1), rtol=1e-4)
    assert_allclose(np.array(spectrum.solve(Y, 9))[..., 1], [duals[1], residuals[1]])


def test_one_single_effect_equals_its_enumerated_posterior(rng):
    X, prior = rng.normal(size=(60, 4)), np.array([0.1, 0.2, 0.3, 0.4])
    y = 0.3 * X[:, 1] + rng.normal(size=60)
    odds, means = np.empty((2, 4, len(VARIANCES)))
    for j, k in np.ndindex(odds.shape):
        covariance = np.eye(60) + VARIANCES[k] * np.outer(X[:, j], X[:, j])
        odds[j, k] = prior[j] / len(VARIANCES) * stats.multivariate_normal(cov=covariance).pdf(y)
        means[j, k] = VARIANCES[k] * X[:, j] @ np.linalg.solve(covariance, y)
    odds /= odds.sum() + 2 * stats.norm.pdf(y).prod()
    pulls, grams = (X.T @ y)[None], (X.T @ X)[None]
    (found,) = many_single_effects(pulls, grams, np.log(prior)[None], np.log([2]), effects=1)
    assert_allclose(found.shares[0], odds.sum(axis=1))
    assert_allclose(found.mean, (odds * means).sum(axis=1))


def test_sparse_and_dense_finds_a_single_effect_beneath_a_broad_one(rng):
    factor = rng.normal(size=(500, 1))
    Z = standardize_columns(factor * rng.normal(size=400) + rng.normal(size=(500, 400)))[0].astype(
        "f4"
    )
    truth = factor[:, 0] + 0.7 * Z[:, 7]
    y, samples = truth[:300] + rng.normal(0, 0.5, 300), Predictors(Z[:300], np.ones(400))
    penalty = samples.penalties(y[:, None])[0]
    ((blend, effects),) = samples.many_sparse_and_dense(y[None], np.array([penalty]))
    assert effects.converged
    assert blend.sparse[np.abs(blend.slopes).argmax()] == 7
    assert np.abs(blend.slopes).max() == pytest.approx(0.7, abs=0.1)
    kernel = samples.kernel(Z[300:])
    dense_alone = kernel @ samples.spectrum.fit(y, penalty)[0]
    error = blend.predict(Z[300:], Z[:300], kernel) - truth[300:]
    assert np.sqrt(np.mean(error**2)) < 2 / 3 * np.std(dense_alone - truth[300:])

    # That penalty was tuned with the single effect still in y, and is low for what is left.
    penalties = samples.penalties((y - blend.sparse_part(Z[:300]))[:, None])
    ((blend, _),) = samples.many_sparse_and_dense(y[None], penalties)
    error = blend.predict(Z[300:], Z[:300], kernel) - truth[300:]
    assert np.sqrt(np.mean(error**2)) < 0.25


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_with_many_lines_the_ensemble_errs_by_under_half_the_noise(seed):
    rng, n = np.random.default_rng(seed), 1500
    factor = rng.normal(size=(n + 200, 1))
    Z = standardize_columns(factor * rng.normal(size=400) + rng.normal(size=(n + 200, 400)))[0]
    Z, truth = Z.astype("f4"), factor[:, 0] + 0.7 * Z[:, 7]
    y, samples = truth[:n] + rng.normal(0, 0.5, n), Predictors(Z[:n], np.ones(400))
    blend, _, _ = Members(samples, y[:, None]).fit(0)
    error = blend.predict(Z[n:], Z[:n], samples.kernel(Z[n:])) - truth[n:]
    assert np.sqrt(np.mean(error**2)) < 0.25


def test_fill_and_unique_parts_equal_regressions(rng):
    Y = standardize_columns(rng.normal(size=(400, 1)) + rng.normal(size=(400, 5)))[0]
    slopes = Ridge(0.5 * 400).fit(Y[:, 1:], Y[:, 0])
    assert_allclose(unique_parts(Y)[:, 0], Y[:, 0] - slopes.predict(Y[:, 1:]), atol=1e-10)
    gappy = Y.copy()
    gappy[0, 0] = np.nan
    assert fill(gappy, 0.5)[0, 0] == pytest.approx(slopes.predict(Y[:1, 1:])[0], abs=0.02)


def test_widths_cover_each_class_and_level_where_constant_ones_do_not(rng):
    def draw(n):
        classes, predicted = rng.choice(["a", "b", "c", "d"], n), rng.normal(size=(n, 12))
        spread = np.exp(0.4 * predicted) * np.where(classes == "a", 2, 1)[:, None]
        return predicted, spread * rng.normal(size=(n, 12)), classes

    (predicted, residuals, classes), (new, errors, kinds) = draw(1500), draw(20_000)
    shape = Widths.pooled(predicted, residuals, classes, 0.9)
    half = shape.sized(predicted[:, 0], residuals[:, 0], classes, 0.9)(new[:, 0], kinds)
    errors = np.abs(errors[:, 0])
    for cell in (kinds == "a", kinds == "b", new[:, 0] > 0.84, new[:, 0] < -0.84):
        assert np.mean(errors[cell] <= half[cell]) == pytest.approx(0.9, abs=0.03)
        assert np.mean(errors[cell] <= np.quantile(errors, 0.9)) != pytest.approx(0.9, abs=0.03)
    assert half.mean() < np.quantile(errors, 0.9)


@pytest.mark.parametrize("samples", [180, 300])
def test_the_penalties_of_responses_with_gaps_are_scikit_learns(rng, samples):
    X, penalties = rng.normal(size=(samples, 80)), np.geomspace(0.1, 1e4, 21)
    Y = X[:, :10].sum(axis=1, keepdims=True) + rng.normal(0, [6, 3, 1], (samples, 3))
    gaps = [0, 20, samples // 2]
    Y[np.arange(samples)[:, None] < gaps] = np.nan
    ours = Spectrum.of(X @ X.T).best_penalties(Y, penalties)
    for y, first, (best, residuals) in zip(Y.T, gaps, ours, strict=True):
        theirs = RidgeCV(penalties).fit(X[first:], y[first:])
        assert penalties[best] == theirs.alpha_
        assert np.nanmean(residuals**2) == pytest.approx(-theirs.best_score_)
