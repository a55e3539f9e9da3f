"""Split integrity, and each method against scikit-learn."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import BUILT_IN, make_cohort, run_fit, small_screen
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from sklearn.feature_selection import SelectKBest, f_regression, r_regression
from sklearn.impute import SimpleImputer
from sklearn.linear_model import ElasticNet, Ridge, RidgeCV
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from drugscreen.cohort.stored import FeatureKind
from drugscreen.core.notes import InputError
from drugscreen.core.statistics import correlations, pearson
from drugscreen.models import baselines, elastic_nets
from drugscreen.models.elastic_nets import search_ml, tau_grid
from drugscreen.models.fitting import fit_folds, fit_method
from drugscreen.models.folds import FoldedCohort, assign_folds
from drugscreen.models.model import conformal_half_width
from drugscreen.models.training import Panel, Training
from drugscreen.settings import load_settings
from drugscreen.store.files import read_npz
from saddlenet import BayesianElasticNet, to_sklearn


def with_gaps():
    expression, response = small_screen()
    return expression.mask(np.random.default_rng(1).random(expression.shape) < 0.02), response


def fold_one(plan):
    cohort = FoldedCohort(plan.out)
    training, held = cohort.split("A", 1, plan.settings)
    X = cohort.expression.astype(float)
    return training, X[training.lines], X[held]


@given(
    st.lists(st.integers(0, 30), min_size=10, max_size=80), st.integers(2, 10), st.integers(0, 99)
)
def test_folds_keep_groups_whole_and_are_even(groups, n_folds, seed):
    folds = assign_folds(np.array(groups), n_folds, seed)
    assert len(set(zip(groups, folds, strict=True))) == len(set(groups))
    assert np.ptp(np.bincount(folds, minlength=n_folds + 1)[1:]) <= np.bincount(groups).max()


@pytest.mark.parametrize("hold_out", ["lines", "tissues"])
def test_every_line_is_tested_once(tmp_path, hold_out):
    plan = make_cohort(tmp_path, *small_screen(), hold_out=hold_out)
    cohort = FoldedCohort(plan.out)
    splits = [cohort.split("A", fold, plan.settings) for fold in (1, 2, 3)]
    assert sorted(np.concatenate([held for _, held in splits])) == list(range(45))
    for training, held in splits:
        assert sorted([*training.lines, *held]) == list(range(45))
        assert set(training.tissues).isdisjoint(cohort.tissues[held]) == (hold_out == "tissues")


@pytest.mark.parametrize("protocol", ["paper", "strict"])
def test_held_out_responses_change_nothing_in_the_fit(tmp_path, protocol):
    expression, response = with_gaps()
    before = make_cohort(tmp_path / "a", expression, response, protocol=protocol)
    held = response.cell_line.isin(run_fit(before, "A", "ridge", 1)["cell_lines"])
    response.loc[held, "AUC"] = np.random.default_rng(0).normal(size=held.sum()) * 50
    after = make_cohort(tmp_path / "b", expression, response, protocol=protocol)

    if protocol == "paper":  # the one thing that may differ
        old, new = (plan.description.drugs["A"]["mu_max"] for plan in (before, after))
        assert old != new
        after.out.cohort.write_text(after.out.cohort.read_text().replace(str(new), str(old)))
    for method in BUILT_IN:
        fits = [run_fit(plan, "A", method, 1) for plan in (before, after)]
        for fit in fits:
            del fit["seconds"], fit["settings"]["data"]
            fit["settings"].pop("screen", None)
        assert_equal(*fits)
    assert (
        run_fit(before, "A", "ridge", 2)["intercept"]
        != run_fit(after, "A", "ridge", 2)["intercept"]
    )


def test_held_out_expression_changes_no_model(tmp_path):
    expression, response = with_gaps()
    before = make_cohort(tmp_path / "a", expression, response, protocol="strict")
    expression[run_fit(before, "A", "ridge", 1)["cell_lines"]] += 5
    after = make_cohort(tmp_path / "b", expression, response, protocol="strict")
    for method in ("bayes_enet", "ridge_tuned"):
        old, new = (run_fit(plan, "A", method, 1) for plan in (before, after))
        for key in ("genes", "coef", "center"):
            assert_array_equal(old[key], new[key])


@pytest.mark.parametrize("method", ["bayes_enet", "ml_enet", "ridge"])
def test_shuffled_responses_score_about_zero(tmp_path, method):
    """With 1,500 genes for 60 lines, selecting genes on all lines would score near 0.8."""
    expression, response = small_screen([f"D{d}" for d in range(10)], lines=60, genes=1500)
    response["AUC"] = np.random.default_rng(0).permutation(response.AUC)
    plan, r = make_cohort(tmp_path, expression, response), []
    for drug, table in response.set_index("cell_line").groupby("drug"):
        for fold in (1, 2, 3):
            fit = run_fit(plan, drug, method, fold)
            r.append(pearson(fit["predicted"], table.AUC[fit["cell_lines"]].to_numpy()))
    assert abs(np.mean(r)) < 0.12  # three standard errors


def test_correlations_equal_sklearn_after_imputing_within_each_subset():
    rng = np.random.default_rng(0)
    X, y = rng.normal(1e4, 1, (30, 8)), rng.normal(size=30)
    X[:3, 1], X[:12, 2], X[5:, 3] = np.nan, np.nan, 0.1
    subsets = np.array([np.arange(30) < 25, np.arange(30) >= 5])
    found = correlations(X, np.arange(30), np.where(subsets, y, np.nan), 0.2)
    for r, rows, unusable in zip(found, subsets, ([2], [2, 3]), strict=True):
        expected = r_regression(SimpleImputer().fit_transform(X[rows]) - X[20], y[rows])
        expected[unusable] = np.nan
        assert_allclose(r, expected, atol=1e-9)


def pipeline(model, k=20):
    return make_pipeline(SimpleImputer(), StandardScaler(), SelectKBest(f_regression, k=k), model)


@pytest.mark.parametrize("n_genes", [20, 1000])
def test_ridge_and_ml_enet_equal_sklearn(tmp_path, n_genes):
    plan = make_cohort(tmp_path, *with_gaps(), n_genes=n_genes)
    training, X, new = fold_one(plan)
    y, ridge, enet = training.y, run_fit(plan, "A", "ridge", 1), run_fit(plan, "A", "ml_enet", 1)
    assert_array_equal(ridge["genes"], enet["genes"])
    for fit, model in (
        (ridge, Ridge(alpha=2 * len(y) * 0.1)),
        (enet, ElasticNet(**to_sklearn(0.1, enet["mu"]), tol=1e-12)),
    ):
        expected = pipeline(model, min(n_genes, 40)).fit(X, y / y.std()).predict(new) * y.std()
        assert_allclose(fit["predicted"], expected, atol=1e-6)


def test_tuned_ridge_equals_sklearn(tmp_path):
    plan = make_cohort(tmp_path, *with_gaps())
    training, X, new = fold_one(plan)
    model = pipeline(RidgeCV(40 * np.logspace(-3, 2, 21)), "all").fit(X, training.y)
    fit = run_fit(plan, "A", "ridge_tuned", 1)
    assert fit["penalty"] == pytest.approx(model[-1].alpha_)
    assert_allclose(fit["predicted"], model.predict(new))


def test_tissue_mean(tmp_path):
    expression, response = small_screen()
    fit = run_fit(make_cohort(tmp_path, expression, response), "A", "tissue_mean", 1)
    train = response[(response.drug == "A") & ~response.cell_line.isin(fit["cell_lines"])]
    means = train.groupby(train.cell_line.str.split("_").str[1]).AUC.mean()
    assert_allclose(fit["predicted"], [means[line.split("_")[1]] for line in fit["cell_lines"]])


def test_paper_grid_and_tuning_equal_a_plain_cross_validation(tmp_path):
    expression, response = small_screen()
    plan = make_cohort(tmp_path, expression, response)
    training, X, new = fold_one(plan)
    fit, y = run_fit(plan, "A", "bayes_enet", 1), training.y
    mu_max = np.abs(r_regression(expression.T, response.AUC[:45])).max() / 2
    assert_allclose(fit["mus"], mu_max * 0.01 ** np.array([1, 0.75, 0.5, 0.25]), rtol=1e-6)
    assert_allclose(fit["taus"], [1e3, 1e4, 1e5, 1e6])

    genes = SelectKBest(f_regression, k=20).fit(X, y).get_support()
    folds, results = assign_folds(training.groups, 3, training.seed), {}
    for mu in fit["mus"]:
        for tau in fit["taus"]:
            model = BayesianElasticNet(lam=0.1, mu=mu, tau=tau)
            guess = cross_val_predict(model, X[:, genes], y, cv=PredefinedSplit(folds))
            r = [np.corrcoef(guess[folds == k], y[folds == k])[0, 1] for k in (1, 2, 3)]
            results[np.median(r)] = model
    model = results[max(results)]
    selecting = make_pipeline(SelectKBest(f_regression, k=20), model)
    residuals = np.sort(np.abs(y - cross_val_predict(selecting, X, y, cv=PredefinedSplit(folds))))
    assert (fit["mu"], fit["tau"]) == (model.mu, model.tau)
    assert_allclose(fit["predicted"], model.fit(X[:, genes], y).predict(new[:, genes]), atol=1e-6)
    assert fit["half_width"] == pytest.approx(residuals[27], abs=1e-4)  # ⌈31 × 0.9⌉ = 28


def test_strict_redoes_selection_and_mu_max_inside_each_inner_fold(tmp_path):
    plan = make_cohort(tmp_path, *small_screen(), protocol="strict")
    training, X, _ = fold_one(plan)
    fit, y = run_fit(plan, "A", "bayes_enet", 1), training.y
    folds, guess = assign_folds(training.groups, 3, training.seed), np.empty(len(y))
    for k in (1, 2, 3):
        inner = X[folds != k], y[folds != k]
        mu = np.abs(r_regression(*inner)).max() / 2 * 0.01**0.5
        guess[folds == k] = (
            pipeline(BayesianElasticNet(lam=0.1, mu=mu, tau=100)).fit(*inner).predict(X[folds == k])
        )
    assert fit["grid_mse"][2, 0] == pytest.approx(np.mean((y - guess) ** 2), rel=1e-4)
    i, k = np.unravel_index(fit["grid_mse"].argmin(), (4, 5))
    assert (fit["mu"], fit["tau"]) == (fit["mus"][i], fit["taus"][k])
    assert (fit["mu_on_edge"], fit["tau_on_edge"]) == (i in (0, 3), k in (0, 4))


@pytest.mark.parametrize("protocol", ["paper", "strict"])
def test_solving_a_large_grid_roughly_first_changes_no_choice(tmp_path, protocol):
    expression, response = small_screen(lines=90, genes=300)
    large = {"n_mu": 10, "taus_per_decade": 4, "n_genes": 200, "protocol": protocol}
    plans = [
        make_cohort(tmp_path / str(t), expression, response, solver_tol=t, **large)
        for t in (4e-5, 1e-10)
    ]
    for fold in (1, 2, 3):
        usual, tight = (run_fit(plan, "A", "bayes_enet", fold) for plan in plans)
        assert (usual["mu"], usual["tau"]) == (tight["mu"], tight["tau"])
        assert usual["half_width"] == pytest.approx(tight["half_width"], rel=1e-4)
        assert_allclose(usual["grid_mse"], tight["grid_mse"], rtol=0.01)


@pytest.mark.parametrize("protocol", ["paper", "strict"])
def test_the_ml_net_is_the_same_alone_as_in_the_bayesian_nets_batches(tmp_path, protocol):
    large = {"n_mu": 10, "taus_per_decade": 4, "n_genes": 200, "protocol": protocol}
    plan = make_cohort(tmp_path, *small_screen(lines=90, genes=300), **large)
    (first, *_), (second, *_) = fold_one(plan), fold_one(plan)
    alone = fit_method(first, "ml_enet", "")[0]
    fit_method(second, "bayes_enet", "")
    together = fit_method(second, "ml_enet", "")[0]
    assert_allclose(together.coef, alone.coef, rtol=0)
    assert together.details["inner_r"] == pytest.approx(alone.details["inner_r"], abs=1e-4)
    assert_allclose(together.details["grid_mse"], alone.details["grid_mse"], rtol=0.01)


def test_the_printed_form_takes_mu_from_the_ml_fit(tmp_path):
    plan = make_cohort(tmp_path, *small_screen(), n_mu=10, tau_max=1000)
    training = fold_one(plan)[0]
    usual, ml = (
        elastic_nets.fit_bayes_enet(training).details,
        elastic_nets.fit_ml_enet(training).details,
    )
    printed = elastic_nets.fit_bayes_enet(
        replace(training, settings=plan.settings | {"final_mu": "ml"})
    ).details
    assert usual["mu"] != ml["mu"]
    assert (printed["mu"], printed["tau"]) == (ml["mu"], usual["tau"])


@pytest.mark.parametrize("protocol", ["paper", "strict"])
def test_a_constant_prediction_scores_zero_and_never_wins(tmp_path, protocol):
    assert pearson(np.full(3, 0.1), np.arange(3.0)) == 0
    plan = make_cohort(tmp_path, *small_screen(), protocol=protocol)
    found = search_ml(replace(fold_one(plan)[0], mu_max=2.0))
    assert found.constant.ravel().tolist() == [False, False, False, True]
    # Make every real prediction worse than the constant one.
    worse = np.where(found.constant[..., None], found.residuals, 100.0)
    assert replace(found, r=-np.abs(found.r), residuals=worse).best()[0] != 3


@pytest.mark.parametrize("method", BUILT_IN)
def test_a_fold_whose_training_response_is_constant(tmp_path, method):
    expression, response = small_screen()
    held = run_fit(make_cohort(tmp_path, expression, response), "A", "ridge", 1)["cell_lines"]
    response.loc[~response.cell_line.isin(held), "AUC"] = 0.3
    plan = make_cohort(tmp_path, expression, response, protocol="strict")
    assert_allclose(run_fit(plan, "A", method, 1)["predicted"], 0.3)


def test_one_training_tissue_cannot_be_tuned_on(tmp_path):
    training = fold_one(make_cohort(tmp_path, *small_screen()))[0]
    with pytest.raises(InputError, match="all of one tissue"):
        elastic_nets.fit_ml_enet(replace(training, groups=np.zeros(len(training.y))))


def test_the_default_tau_grid_is_the_papers():
    assert_allclose(tau_grid(load_settings({})), [10 ** (0.25 * (m + 11)) for m in range(1, 14)])


def test_intervals_cover_exchangeable_residuals():
    draws = np.random.default_rng(0).standard_t(3, size=(20_000, 20))
    inside = [abs(row[0]) <= conformal_half_width(row[1:], 0.9) for row in draws]
    assert np.mean(inside) == pytest.approx(0.9, abs=0.007)


def test_an_unconverged_fit_is_stored_as_such(tmp_path):
    plan = make_cohort(tmp_path, *small_screen(), horseshoe_sweeps=4, horseshoe_burn_in=0)
    fit = run_fit(plan, "A", "horseshoe", 1)
    assert not fit["converged"]
    assert "R-hat" in fit["warning"]


def test_methods_fitted_together_equal_each_fitted_alone(tmp_path):
    plan = make_cohort(tmp_path, *with_gaps(), protocol="strict")
    fit_folds(plan.out, plan.settings, ["A", "B"], BUILT_IN, [2])
    for method in BUILT_IN:
        together = read_npz(plan.out.fit("B", 2, method))
        assert_equal(together | {"seconds": 0}, run_fit(plan, "B", method, 2) | {"seconds": 0})


def test_each_of_many_drugs_gets_its_own_tuned_ridge():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(45, 30))
    Y = X @ rng.normal(size=(30, 40)) + rng.normal(0, 3, (45, 40))
    Y[rng.random(Y.shape) < 0.1] = np.nan
    lines, kinds = np.arange(45), np.full(30, FeatureKind.EXPRESSION)
    panel = Panel(X, lines, Y, groups=lines, tissues=np.full(45, ""), kinds=kinds)
    Z, settings = StandardScaler().fit_transform(X), load_settings({"protocol": "screen"})
    for column in (39, 0, 31, 32):  # on both sides of a batch's end
        training = Training.of_panel(panel, column, settings)
        theirs = RidgeCV(30 * np.logspace(-3, 2, 21)).fit(Z[training.lines], training.y)
        assert_allclose(
            baselines.fit_ridge_tuned(training).predict(X, panel.tissues), theirs.predict(Z)
        )
