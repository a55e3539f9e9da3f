"""The score over all held-out lines, its test, and the verdicts of small screens."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, scored, small_screen, train
from scipy import stats

from drugscreen.core.notes import InputError
from drugscreen.evaluate.compare import compare
from drugscreen.evaluate.verdicts import HeldOut, Null, kernel_weights
from drugscreen.models.stored import Verdict
from drugscreen.pipeline.hooks import write_provenance
from drugscreen.report.figures.overview import draw_figures
from drugscreen.report.page import write_report
from drugscreen.samples.predict import predict
from drugscreen.samples.stored_models import load_models
from drugscreen.store.tables import read_table

SCREEN = {"protocol": "screen", "n_folds": 10, "methods": ["ensemble", "tissue_mean"]}


def study(folder, expression, response, **config):
    """The plan, and the ensemble's summary by drug."""
    plan = make_cohort(folder, expression, response, **SCREEN | config)
    return plan, scored(plan)


def ridge_predictions(X, y, folds):
    predicted = np.empty(len(y))
    for fold in set(folds):
        train = folds != fold
        A = X[train] - X[train].mean(axis=0)
        duals = np.linalg.solve(A @ A.T + X.shape[1] * np.eye(len(A)), y[train] - y[train].mean())
        predicted[~train] = y[train].mean() + (X[~train] - X[train].mean(axis=0)) @ A.T @ duals
    return predicted


def test_for_noise_the_score_is_near_0_and_p_is_valid_where_plain_pooling_is_biased():
    rng, folds, rows = np.random.default_rng(0), np.arange(24) % 8, []
    X = rng.normal(size=(24, 5)) @ rng.normal(size=(5, 200)) / 3 + rng.normal(size=(24, 200))
    weights = kernel_weights(X, np.zeros(200, int), 0.2)
    for seed in range(600):
        y = rng.exponential(size=24)
        held_out, predicted = HeldOut(y, folds, np.ones(24, bool)), ridge_predictions(X, y, folds)
        p = held_out.null(weights, seed).p(held_out.plain_r(predicted))
        rows.append((held_out.r(predicted), np.corrcoef(predicted, y)[0, 1], p < 0.05))
    score, pooled, significant = np.mean(rows, axis=0)
    assert abs(score) < 0.05
    assert pooled < -0.15
    assert 0.01 < significant < 0.06


def test_a_perfect_prediction_scores_1_however_skewed_the_response():
    y = np.random.default_rng(0).lognormal(sigma=2, size=20)
    assert HeldOut(y, np.arange(20) % 6, np.ones(20, bool)).r(y) == pytest.approx(1)


def test_the_tail_is_pearsons_type_3():
    expected = stats.pearson3.sf(np.arctanh(0.5), 0.4, -0.05, 0.2)
    assert Null(-0.05, 0.2, 0.4).p(0.5) == pytest.approx(expected)


def test_each_verdict_is_given_where_it_is_true(tmp_path):
    expression, response = small_screen(["gene", "tissue", "noise"], lines=160)
    rng, tissue = np.random.default_rng(0), np.arange(160) % 4
    expression.iloc[20:30] += 2 * rng.normal(size=(10, 4))[:, tissue]
    response.loc[response.drug == "tissue", "AUC"] = tissue + rng.normal(size=160)
    response.loc[response.drug == "noise", "AUC"] = rng.normal(size=160)
    _, summary = study(tmp_path, expression, response)
    assert dict(summary.verdict) == {
        "gene": Verdict.PREDICTABLE,
        "tissue": Verdict.TISSUE,
        "noise": Verdict.NO_SIGNAL,
    }
    assert summary.r_lower["gene"] < 1 / np.sqrt(1.25) < summary.r_upper["gene"]
    assert list(summary.q) == pytest.approx(stats.false_discovery_control(summary.p))


@pytest.mark.parametrize(("lines", "folds"), [(15, 5), (20, 6), (45, 10)])
def test_a_small_shuffled_screen_runs_and_claims_nothing(tmp_path, lines, folds):
    expression, response = small_screen("ABCD", lines=lines, genes=300)
    expression.columns = expression.columns.str.partition("_").get_level_values(0)
    response["cell_line"] = response.cell_line.str.partition("_")[0]
    response["AUC"] = np.random.default_rng(0).permutation(response.AUC)
    # At the usual rate, one shuffled screen in ten may rightly have a false discovery.
    plan, summary = study(tmp_path, expression, response, figure_dpi=30, false_discovery_rate=0.05)
    assert set(summary.folds) == {folds}
    assert set(summary.verdict) == {Verdict.TOO_FEW_LINES}
    assert (summary.lines_needed > lines).all()
    assert summary[["over_tissue_mean", "beats_tissue_mean", "tissue_r"]].isna().all(axis=None)
    if lines == 20:
        write_provenance(plan.out, plan.settings, plan.description.inputs)
        for step in (compare, draw_figures, write_report):
            step(plan.out, plan.settings)
        page = plan.out.report.read_text()
        assert "None of the 4 drugs" in page
        assert "No gene was found for any drug" in page
        assert '"genes":[{' not in page
        assert "Tissue mean" not in page


@pytest.mark.parametrize(
    ("lines", "protocol", "remedy"),
    [(12, "screen", "run `transfer`"), (20, "paper", "protocol=screen works with 15")],
)
def test_too_few_lines_are_told_what_can_be_had(tmp_path, lines, protocol, remedy):
    with pytest.raises(InputError, match=f"no drug has more than {lines} lines.*{remedy}"):
        make_cohort(tmp_path, *small_screen(lines=lines), protocol=protocol)


def test_the_remedy_of_a_lower_min_lines_works(tmp_path):
    _, summary = study(tmp_path, *small_screen(lines=6), min_lines=6)
    assert list(summary.folds) == [2, 2]


def test_predictions_carry_the_verdict_of_the_same_data_only(tmp_path, caplog):
    expression, response = small_screen()
    response.loc[response.drug == "B", "AUC"] = np.random.default_rng(1).normal(size=45)

    def verdicts(plan):
        train(plan)
        table = predict(load_models(plan.out.models), tmp_path / "expression.csv").table
        return table.groupby("drug").verdict.first().tolist()

    plan, _ = study(tmp_path, expression, response)
    assert verdicts(plan) == [Verdict.PREDICTABLE, Verdict.TOO_FEW_LINES]
    assert "1 of 2 models were not shown to predict" in caplog.text
    assert verdicts(make_cohort(tmp_path, *small_screen(seed=1), **SCREEN)) == ["not assessed"] * 2


def test_intervals_are_as_narrow_as_one_strong_gene_allows(tmp_path):
    expression, response = small_screen(lines=100, genes=500)
    noise = np.random.default_rng(1).normal(0, 0.3, 200)
    response["AUC"] = expression.iloc[:2].to_numpy().ravel() + noise
    table = read_table(study(tmp_path, expression, response)[0].out.predictions)
    table = table.query("method == 'ensemble'")
    needed = (table.observed - table.predicted).abs().quantile(0.9)
    assert (table.upper - table.predicted).mean() == pytest.approx(needed, rel=0.15)


def test_the_organoids_are_read_as_they_come(shared, tmp_path):
    files = (shared / f"data/organoid_crc_{part}.tsv.gz" for part in ("expression", "response"))
    plan = make_cohort(tmp_path, *files, protocol="screen", n_folds=10)
    assert (len(plan.drug_ids()), plan.folds) == (83, [1, 2, 3, 4, 5, 6])
    assert set(pd.read_table(plan.out.drugs).lines) == {19}
