"""The one gene that is named for a drug."""

import numpy as np
import pytest
from helpers import make_cohort, scored, small_screen
from scipy import stats

from drugscreen.evaluate.biomarkers import write_biomarkers
from drugscreen.evaluate.leads import leads, williams_t
from drugscreen.learn.fitting import fit_folds
from drugscreen.store.tables import read_table


def test_the_lead_is_the_single_cause_and_not_the_broad_correlate():
    """Many genes follow a programme that the response follows more closely than its own gene."""
    rng = np.random.default_rng(0)
    programme = rng.normal(size=200)
    X = rng.normal(size=(200, 300))
    X[:, 100:] += 2 * programme[:, None]
    y = programme + 0.7 * X[:, 0] + rng.normal(0, 0.5, 200)
    by_r = np.argsort(-np.abs(np.corrcoef(X.T, y)[-1, :-1]))
    assert by_r[0] >= 100

    def lead(predictable, found):
        return leads(X, np.zeros(300, int), {"A": y}, predictable, found, 0.2)

    assert lead(["A"], {})[["column", "evidence", "found"]].to_numpy().tolist() == [
        [0, "model", False]
    ]
    assert lead([], {"A": by_r[:250]})[["column", "evidence"]].to_numpy().tolist() == [[0, "test"]]
    assert lead([], {}).empty


def test_leads_have_the_ensembles_probability_and_name_what_cannot_be_told_apart(tmp_path):
    expression, response = small_screen("ABC", lines=60)
    rng = np.random.default_rng(1)
    expression.loc["G30"] = 14 - expression.loc["G1"] + rng.normal(0, 0.05, 60)
    expression.loc["G31"] = expression.loc["G0"] + rng.normal(0, 1, 60)  # correlated, but weaker
    response.loc[response.drug == "C", "AUC"] = rng.normal(size=60)
    plan = make_cohort(tmp_path, expression, response[1:], protocol="screen", methods="ensemble")
    scored(plan)
    table = read_table(plan.out.leads).set_index("drug")
    assert list(table.index) == ["A", "B"]
    assert table.loc["A", ["gene", "alternatives", "high_in"]].tolist() == ["G0", "", "resistant"]
    assert {table.gene.B, table.alternatives.B} == {"G1", "G30"}
    assert table.probability.B < 0.9 < table.probability.A

    fit_folds(plan.out, plan.settings, plan.folders(), ["ensemble"], [None])
    plan.out.annotation.write_bytes(plan.out.genes.read_bytes())
    write_biomarkers(plan.out, plan.settings)
    stored = table.reset_index().merge(read_table(plan.out.biomarkers), on=["drug", "gene"])
    assert list(stored.probability) == pytest.approx(list(stored.inclusion_probability), abs=0.01)


def test_williams_t_follows_students_distribution_when_two_genes_do_as_well():
    covariance = [[1, 0.5, 0.5], [0.5, 1, 0.8], [0.5, 0.8, 1]]
    samples = np.random.default_rng(0).multivariate_normal([0] * 3, covariance, (3000, 30))
    r = np.array([np.corrcoef(sample.T) for sample in samples])
    t = williams_t(r[:, 0, 1], r[:, 0, 2], r[:, 1, 2], 30)
    assert stats.kstest(t, stats.t(27).cdf).pvalue > 0.01
