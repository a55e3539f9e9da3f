"""The intervals hold for censored drugs, few groups and small screens, or are withheld."""

import numpy as np
import pytest
from helpers import clone_screen, make_cohort, scored, small_screen

from drugscreen.store.tables import read_table

SCREEN = {"protocol": "screen", "methods": "ridge_tuned", "n_folds": 10}
DRUGS = [f"D{k}" for k in range(12)]


def censored(folder, lines, responding):
    """The scores of drugs whose ln IC50 is known only for that share of the lines."""
    expression, response = small_screen(DRUGS, lines=lines, genes=200)
    top_dose = response.groupby("drug").AUC.transform("quantile", responding)
    response["LN_IC50"] = response.pop("AUC").clip(upper=top_dose)
    plan = make_cohort(folder, expression, response, **SCREEN)
    return scored(plan, "ridge_tuned"), read_table(plan.out.predictions)


def test_they_cover_the_lines_that_respond_to_a_censored_drug(tmp_path):
    summary, _ = censored(tmp_path, 150, responding=0.2)
    assert 0.86 < summary.coverage_uncensored.mean() < 0.97


def test_they_are_withheld_if_too_few_lines_respond(tmp_path):
    _, predictions = censored(tmp_path, 45, responding=0.15)
    assert predictions.predicted.notna().all()
    assert predictions[["lower", "upper"]].isna().all(axis=None)


@pytest.mark.parametrize("method", ["ridge_tuned", "ensemble", "evidence_enet"])
@pytest.mark.parametrize(("founders", "clones"), [(7, 3), (20, 1), (45, 1)])
def test_they_hold_on_noise_with_few_groups_or_lines(tmp_path, founders, clones, method):
    expression, response = clone_screen(founders, clones, drugs=60)
    plan = make_cohort(tmp_path, expression, response, min_lines=6, **SCREEN | {"methods": method})
    assert 0.87 < scored(plan, method).coverage.mean() < 0.98


@pytest.mark.slow
def test_they_hold_on_45_lines_under_the_papers_protocol(tmp_path):
    """Among many genes, some always seem to predict the lines on which they were selected."""
    expression, response = small_screen(DRUGS, genes=2000)
    response["AUC"] = np.random.default_rng(0).normal(size=len(response))
    plan = make_cohort(tmp_path, expression, response, methods="bayes_enet", n_folds=5)
    assert 0.86 < scored(plan, "bayes_enet").coverage.mean() < 0.96
