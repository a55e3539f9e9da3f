"""Verdicts and genes of screens with clones and batches."""

import numpy as np
import pandas as pd
import pytest
from helpers import clone_screen, make_cohort, scored, small_screen
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.kernel_ridge import KernelRidge

from drugscreen import ScreenRegressor
from drugscreen.core.relations import Relations
from drugscreen.evaluate.gene_tests import Scores, associate
from drugscreen.evaluate.verdicts import limits
from drugscreen.models.elastic_nets import inner_folds
from drugscreen.models.folds import FoldedCohort
from drugscreen.models.kernel_ridge import Spectrum
from drugscreen.models.stored import Verdict
from drugscreen.store.tables import read_table

SCREEN = {"protocol": "screen", "n_folds": 5, "methods": ["ensemble", "ridge_tuned"]}


def study(folder, expression, response, **config):
    plan = make_cohort(folder, expression, response, **SCREEN | config)
    return plan, scored(plan), read_table(plan.out.associations).query("found")


def test_noise_that_clones_share_predicts_only_if_they_are_ignored(tmp_path):
    _, summary, genes = study(tmp_path, *clone_screen(), groups="ignore")
    assert set(summary.verdict) == {Verdict.PREDICTABLE}
    assert len(genes)

    plan, summary, genes = study(tmp_path, *clone_screen())
    assert set(summary.verdict) == {Verdict.TOO_FEW_LINES}
    assert (len(genes), len(read_table(plan.out.leads))) == (0, 0)
    assert set(summary.independent_lines) == {15}
    assert pytest.approx(limits(summary.r.D0, 15, 0.95)) == (summary.r_lower.D0, summary.r_upper.D0)


def test_no_fold_and_no_inner_fold_parts_a_family(tmp_path):
    plan = make_cohort(tmp_path, *clone_screen(), **SCREEN)
    cohort = FoldedCohort(plan.out)
    assert not np.ptp(cohort.folds("D0", plan.settings).reshape(15, 3), axis=1).any()
    training, _ = cohort.split("D0", 1, plan.settings)
    for held, _ in inner_folds(training, select_inside=True):
        assert set(np.bincount(training.lines[held] // 3)) <= {0, 3}


def test_a_gene_is_found_among_clones(tmp_path):
    expression, response = clone_screen(founders=25, clones=2, drugs=2)
    response.loc[:49, "AUC"] = expression.loc["G0"].to_numpy() + 0.4 * response.AUC[:50]
    plan, summary, _ = study(tmp_path, expression, response)
    assert summary.verdict.D0 == Verdict.PREDICTABLE
    assert read_table(plan.out.leads)[["drug", "gene"]].to_numpy().tolist() == [["D0", "G0"]]


def test_the_error_of_leaving_out_groups_is_that_of_refitting():
    rng, groups = np.random.default_rng(0), np.r_[np.arange(12) // 3, 4, 5]
    X, Y = rng.normal(size=(14, 6)), rng.normal(size=(14, 2))
    residuals = np.empty_like(Y)
    for held in groups == np.unique(groups)[:, None]:
        X_mean, Y_mean = X[~held].mean(axis=0), Y[~held].mean(axis=0)
        model = KernelRidge(alpha=2).fit(X[~held] - X_mean, Y[~held] - Y_mean)
        residuals[held] = Y[held] - Y_mean - model.predict(X[held] - X_mean)
    errors = Spectrum.of(X @ X.T).errors(Y, np.array([2.0]), groups)
    assert_allclose(errors[0], (residuals**2).mean(axis=0), rtol=1e-4)


def test_the_estimator_is_not_flattered_by_clones():
    expression, response = clone_screen(founders=60, distance=0.3)
    X, Y = expression.T.to_numpy(), response.AUC.to_numpy().reshape(4, -1).T

    def coverage(**groups):
        lower, upper = ScreenRegressor().fit(X[:75], Y[:75], **groups).predict_interval(X[75:])
        return np.mean((lower <= Y[75:]) & (Y[75:] <= upper))

    assert coverage(groups=np.arange(75) // 3) > 0.8 > coverage() + 0.1


def batched(shift):
    """A follows a gene, and B is noise. The second batch is shifted in expression and response."""
    expression, response = small_screen(genes=200)
    rng, batch = np.random.default_rng(1), np.arange(45) // 23
    expression += np.outer(rng.normal(0, 0.8, 200), batch)
    response.loc[response.drug == "B", "AUC"] = rng.normal(size=45)
    batches = np.tile(batch, 2)
    return expression, response.assign(AUC=response.AUC + shift * batches, batch=batches)


def test_a_batch_earns_nothing_and_hides_nothing(tmp_path):
    _, ignoring, genes = study(tmp_path, *batched(3), batches="ignore")
    assert ignoring.verdict.B == Verdict.PREDICTABLE
    assert "B" in set(genes.drug)

    plan, summary, genes = study(tmp_path, *batched(3))
    assert list(summary.verdict) == [Verdict.PREDICTABLE, Verdict.TOO_FEW_LINES]
    assert genes[["drug", "gene"]].to_numpy().tolist() == [["A", "G0"]]
    assert summary.batch_r.B > 0.7
    assert 0.8 < summary.coverage.mean() < 0.98
    predictions = read_table(plan.out.predictions)
    assert predictions.observed.to_numpy() == pytest.approx(
        predictions.merge(batched(3)[1], on=["cell_line", "drug"]).AUC.to_numpy()
    )
    unshifted = study(tmp_path, *batched(0))[1]
    assert_allclose(summary[["r", "p", "rmse"]], unshifted[["r", "p", "rmse"]], atol=1e-3)


def test_classes_that_only_follow_the_batch_score_nothing(tmp_path):
    expression, response = batched(1.5)
    response["AUC"] = response.groupby("drug").AUC.transform(lambda y: 1 * (y > y.median()))
    assert study(tmp_path, expression, response, batches="ignore")[1].auroc.B > 0.7
    plan, summary, _ = study(tmp_path, expression, response)
    assert summary.verdict.B == Verdict.TOO_FEW_LINES

    rows = read_table(plan.out.predictions).query("drug == 'B' and method == 'ensemble'")
    rows = rows.merge(response[["cell_line", "drug", "batch"]])
    pairs = rows.merge(rows, on=["fold", "batch"]).query("observed_x > observed_y")
    by_fold = (pairs.predicted_x > pairs.predicted_y).groupby(pairs.fold).mean()
    assert pytest.approx(by_fold.mean()) == summary.auroc.B


def test_a_held_out_response_does_not_reach_its_fit_through_its_batchs_mean(tmp_path):
    expression, response = batched(3)
    before = read_table(study(tmp_path, expression, response)[0].out.predictions)
    line = response.cell_line == "LINE-0_LUNG"
    response.loc[line, "AUC"] += 50
    after = read_table(study(tmp_path, expression, response)[0].out.predictions)
    fold = before.fold == before.query("cell_line == 'LINE-0_LUNG'").fold.iloc[0]
    pd.testing.assert_series_equal(before.predicted[fold], after.predicted[fold])
    assert not np.allclose(before.predicted[~fold], after.predicted[~fold])


def test_the_gene_test_is_the_t_test_of_family_means_given_tissue_and_batch():
    rng, family = np.random.default_rng(0), np.arange(60) // 2
    X, y = rng.normal(size=(60, 1)), rng.normal(size=60)
    tissue, batch = family % 3, family // 16
    relations = Relations(np.char.add("F", family.astype(str)), batch.astype(str))
    features = Scores.of(X.reshape(30, 2).mean(axis=1, keepdims=True))
    _, (p,), _ = associate(features, y, tissue.astype(str), relations)

    centred = y - pd.Series(y).groupby(batch).transform("mean").to_numpy()
    target = Scores.of(centred.reshape(30, 2).mean(axis=1, keepdims=True)).values[:, 0]
    design = np.c_[features.values, np.eye(3)[tissue[::2]], batch[::2]]
    coef, (rss,), *_ = np.linalg.lstsq(design, target)
    t = coef[0] / np.sqrt(rss / 25 * np.linalg.inv(design.T @ design)[0, 0])
    assert p == pytest.approx(2 * stats.t.sf(abs(t), 25), rel=1e-4)


def test_a_perfect_match_of_few_ranks_is_no_less_likely_than_it_is():
    ranks = np.arange(8.0)
    _, (p,), _ = associate(Scores.of(ranks[:, None]), ranks, np.full(8, ""))
    assert p > 2 / 40320 / 2  # two of the 8! orders match so well
