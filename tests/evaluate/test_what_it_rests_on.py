"""A drug's r beyond the tissue and the other drugs, and responses that are only bounds."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, scored, small_screen, train

from drugscreen.cohort.censoring import Bounds, find_bounds
from drugscreen.core.measure import Measure
from drugscreen.report.findings import verdict_in_full
from drugscreen.samples.predict import predict
from drugscreen.samples.stored_models import load_models
from drugscreen.store.tables import read_table

SCREEN = {"protocol": "screen", "methods": "ensemble", "n_folds": 5}


def test_r_beyond_the_tissue_and_the_other_drugs(tmp_path):
    drugs = ["own", "tissue", *(f"general{k}" for k in range(6))]
    expression, response = small_screen(drugs, lines=120)
    rng, tissue = np.random.default_rng(0), np.arange(120) % 4
    expression.iloc[20:30] += rng.normal(size=(10, 4))[:, tissue]
    response.loc[120:, "AUC"] = np.r_[tissue, np.tile(expression.loc["G9"], 6)]
    response.loc[120:, "AUC"] += rng.normal(0, 0.7, 840)
    summary = scored(make_cohort(tmp_path, expression, response, **SCREEN))
    assert (summary.r > 0.5).all()
    assert dict(summary.r_beyond_tissue > 0.3) == {drug: drug != "tissue" for drug in drugs}
    is_its_own = {drug: not drug.startswith("general") for drug in drugs}
    assert dict(summary.r - summary.r_beyond_other_drugs < 0.2) == is_its_own


def test_for_noise_r_beyond_many_small_tissues_is_near_0(tmp_path):
    expression, response = small_screen([f"D{k}" for k in range(30)], genes=200)
    rng, tissue = np.random.default_rng(0), np.arange(45) % 15
    expression += 0.8 * rng.normal(size=(200, 15))[:, tissue]
    expression.columns = expression.columns.str.partition("_").get_level_values(0)
    lines = {"cell_line": np.tile(expression.columns, 30), "tissue": np.tile(tissue, 30)}
    response = response.assign(AUC=rng.normal(size=len(response)), **lines)
    summary = scored(make_cohort(tmp_path, expression, response, **SCREEN))
    assert abs(summary.r_beyond_tissue.mean()) < 0.15


@pytest.mark.parametrize(
    ("tissue_r", "said"), [(0.6, "does as well"), (0.47, "does about as well"), (0.2, "gives 0.20")]
)
@pytest.mark.parametrize("verdict", ["predictable", "too few lines to tell"])
def test_the_sentence_says_if_the_tissue_does_as_well_whatever_the_verdict(verdict, tissue_r, said):
    score = {"verdict": verdict, "r": 0.5, "r_lower": 0, "r_upper": 1, "r2": 0.2, "lines": 45}
    score |= {"tissue_r": tissue_r, "lines_needed": np.nan}
    assert f"The tissue alone {said}" in verdict_in_full(pd.Series(score))


def test_limits_past_the_top_dose_are_bounds_and_the_responders_coverage_is_given(tmp_path):
    expression, response = small_screen(lines=60)
    is_a = response.drug == "A"
    response["IC50"] = response.AUC.mask(is_a, response.pop("AUC").clip(upper=7))
    plan = make_cohort(tmp_path, expression, response, log_response=False, **SCREEN)
    summary, table = scored(plan), read_table(plan.out.predictions)
    assert pytest.approx((response.IC50[is_a] == 7).mean()) == summary.censored.A
    responded = table.query("drug == 'A' and observed < 7")
    inside = responded.observed.between(responded.lower, responded.upper)
    assert pytest.approx(inside.mean()) == summary.coverage_uncensored.A
    assert summary.loc["B", ["censored", "coverage_uncensored"]].isna().all()

    train(plan)
    for rows in (table, predict(load_models(plan.out.models), tmp_path / "expression.csv").table):
        of_a, of_b = (rows[rows.drug == drug] for drug in "AB")
        assert of_a.upper.max() == 7 < of_b.upper.max()
        assert list(of_a.upper_bound == ">") == list(of_a.upper == 7)
        assert set(of_b.upper_bound) == {""}


@pytest.mark.parametrize(
    ("measure", "values", "bounds"),
    [
        ("IC50", [1, 2, 3, 8, 8, 8], Bounds(high=8)),
        (None, [0.1, 0.1, 0.1, 2, 3, 8], Bounds(low=0.1)),
        ("ActArea", [0, 0, 0, 1, 2, 3], None),
        ("IC50", [1, 1, 1, 2, 2, 2, 3, 3, 3], None),  # merely rounded
        (None, [0, 0, 0, 1, 1, 1], None),
    ],
)
def test_a_bound_is_an_extreme_concentration_that_stands_out(measure, values, bounds):
    assert (
        find_bounds({"A": np.array(values, float)}, Measure.named(measure), []).get("A") == bounds
    )
