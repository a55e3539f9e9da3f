"""The one gene that is named for a drug."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, scored, small_screen, train
from scipy import stats

from drugscreen.evaluate.biomarkers import write_biomarkers
from drugscreen.evaluate.leads import leads, support_of, williams_t
from drugscreen.report.findings import lead_in_full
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

    train(plan)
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


@pytest.mark.parametrize(
    ("probability", "is_found", "agrees", "carriers", "support"),
    [
        (0.99, True, True, 200, "strong"),
        (0.99, False, True, 200, "moderate"),
        (0.7, True, True, 200, "moderate"),
        (0.99, True, True, 7, "moderate"),
        (0.99, True, True, 3, "weak"),
        (0.13, True, True, 200, "weak"),
        (0.99, True, False, 200, "weak"),
    ],
)
def test_support(probability, is_found, agrees, carriers, support):
    assert support_of(probability, is_found, agrees, carriers) == support


@pytest.mark.parametrize(("mutated", "support"), [(3, "weak"), (25, "strong")])
def test_a_mutation_is_judged_by_the_lines_that_carry_it(tmp_path, mutated, support):
    """The last 20 lines were not profiled."""
    expression, response = small_screen("A", lines=120)
    is_mutated = np.arange(120) < mutated
    response["AUC"] -= 8 * is_mutated
    table = pd.DataFrame([is_mutated * 1], pd.Index(["M"], name="gene"), expression.columns)
    table.iloc[:, :100].to_csv(tmp_path / "mutations.csv")
    config = {"protocol": "screen", "methods": "ensemble", "mutations": tmp_path / "mutations.csv"}
    scored(plan := make_cohort(tmp_path, expression, response, **config))
    (lead,) = read_table(plan.out.leads).itertuples()
    assert (lead.gene, lead.support, lead.high_in) == ("M [mutation]", support, "sensitive")
    assert (lead.n, lead.n_mutated) == (100, mutated)
    assert f"Its support is {support}. It is mutated in {mutated} of the 100" in lead_in_full(lead)


def test_a_lead_whose_own_test_runs_the_other_way_is_weak_and_says_so(tmp_path):
    """G0 lowers the response, but rises with a broad programme that raises it by more."""
    expression, response = small_screen("A", lines=200, genes=300)
    rng = np.random.default_rng(1)
    programme, own = rng.normal(size=(2, 200))
    expression.iloc[100:] += programme
    expression.loc["G0"] = 7 + programme + own
    response["AUC"] = 2 * programme - own + rng.normal(0, 0.3, 200)
    scored(plan := make_cohort(tmp_path, expression, response, protocol="screen"))
    (lead,) = read_table(plan.out.leads).itertuples()
    assert (lead.gene, lead.support, lead.high_in) == ("G0", "weak", "sensitive")
    assert "The test of single genes disagrees" in lead_in_full(lead)
