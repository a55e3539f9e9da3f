"""Genes with evidence."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, small_screen, write_inputs
from numpy.testing import assert_allclose
from scipy import stats

import drugscreen
from drugscreen.cohort.drugs import match_drugs, targets
from drugscreen.cohort.stored import Cohort
from drugscreen.core.notes import InputError
from drugscreen.evaluate.associations import (
    q_values_over_drugs,
    weighted_q_values,
    write_associations,
)
from drugscreen.evaluate.gene_tests import Scores, associate
from drugscreen.settings import load_settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table


def associations(folder, expression, response, **config):
    plan = make_cohort(folder, expression, response, protocol="screen", **config)
    write_associations(plan.out, plan.settings, Cohort(plan.out), plan.drug_ids())
    return read_table(plan.out.associations).set_index(["drug", "gene"]).sort_index()


def test_the_test_is_the_t_test_of_a_regression_with_tissues():
    rng = np.random.default_rng(0)
    X, y, tissues = rng.normal(size=(30, 4)), rng.normal(size=30), np.array(list("abc") * 10)
    y[:3] = np.nan
    features = Scores.of(X)
    effect, p, _ = associate(features, y, tissues)
    target = Scores.of(y[3:, None]).values[:, 0]
    for j in range(4):
        design = np.c_[features.values[3:, j], tissues[3:, None] == np.array(list("abc"))]
        coef, (rss,), *_ = np.linalg.lstsq(design, target)
        t = coef[0] / np.sqrt(rss / 23 * np.linalg.inv(design.T @ design)[0, 0])
        assert (p[j], np.sign(effect[j])) == pytest.approx(
            (2 * stats.t.sf(abs(t), 23), np.sign(t)), rel=1e-4
        )


def test_normal_scores_are_the_means_of_their_slices():
    scores = Scores.of(np.array([[5.0], [1.0], [1.0], [np.nan], [900.0]])).values[:, 0]
    edges = stats.norm.ppf([0, 0.5, 0.75, 1])
    low, middle, high = (stats.truncnorm.mean(*edges[k : k + 2]) for k in range(3))
    assert_allclose(scores, [middle, low, low, 0, high], atol=1e-6)


def test_neither_one_extreme_line_nor_a_tissue_makes_a_gene():
    rng = np.random.default_rng(0)
    tissues, (x, y) = np.array(["a", "b"] * 15), rng.normal(size=(2, 30))
    spike = np.r_[100.0, np.zeros(29)]
    for gene, response in [
        (x + spike, y + spike),
        (spike, spike),
        (x + 9 * (tissues == "a"), y + 9 * (tissues == "a")),
    ]:
        assert stats.pearsonr(gene, response).pvalue < 1e-12
        assert associate(Scores.of(gene[:, None]), response, tissues)[1][0] > 0.002


@pytest.mark.parametrize("tied", [False, True])
def test_for_noise_small_p_values_are_no_commoner_than_they_say(tied):
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(20, 4000)), rng.normal(size=(100, 20))
    if tied:  # rare mutations, and responses that are mostly at their bound
        X, Y = (X > 1).astype(float), np.maximum(Y, 0.7)
    features = Scores.of(X)
    p = np.concatenate([associate(features, y, np.full(20, ""))[1] for y in Y])
    assert np.mean(p < 1e-3) < 1.2e-3
    assert np.mean(p < 1e-4) < 1.5e-4


def test_rates_over_drugs_equal_the_procedure_run_at_each_rate():
    rng = np.random.default_rng(0)
    own = [weighted_q_values(rng.uniform(size=30) ** power, []) for power in (1, 1, 2, 3, 5, 9)]
    adjusted = q_values_over_drugs(own)
    for rate in (0.01, 0.05, 0.1, 0.3):
        selected = stats.false_discovery_control([q.min() for q in own]) <= rate
        for q, result, chosen in zip(own, adjusted, selected, strict=True):
            assert list(result <= rate) == list(chosen & (q <= rate * selected.mean()))


@pytest.fixture(scope="module")
def weak():
    """A gene that is too weak to stand out among 3,000 in the first 45 lines."""
    expression, response = small_screen("A", lines=400, genes=3000)
    response["AUC"] = expression.loc["G0"].to_numpy() + np.random.default_rng(2).normal(0, 1.4, 400)
    return expression, response


def test_a_gene_of_interest_needs_less_evidence(tmp_path, weak, caplog):
    expression, response = weak
    assert not associations(tmp_path, expression, response[:45]).found.any()
    table = associations(tmp_path, expression, response[:45], genes_of_interest=["g-0", "G7", "X"])
    assert table.query("found").index.tolist() == [("A", "G0")]
    assert table.loc[("A", "G0"), ["high_in", "tested_first"]].tolist() == [
        "resistant",
        "of interest",
    ]
    assert table.tested_first["A", "G7"] == "of interest"
    assert "were not tested: 'X'" in caplog.text


def test_a_references_genes_are_found_without_our_lines_and_tested_first(tmp_path, weak):
    expression, response = weak

    def with_reference(screen):
        path = write_inputs(tmp_path / "public", expression[:1], screen)["response"]
        return associations(tmp_path, expression, response[:45], reference=path)

    table = with_reference(response)
    assert table.loc[("A", "G0"), ["found", "tested_first"]].tolist() == [True, "reference"]
    altered = response.assign(AUC=np.r_[50 * expression.iloc[9, :45], response.AUC[45:]])
    pd.testing.assert_frame_equal(with_reference(altered), table)


def test_mutations_are_tested_and_plotted_under_their_genes_name(tmp_path):
    expression, response = small_screen("A")
    mutated = pd.DataFrame([np.arange(45) % 3 == 0], ["G5"], expression.columns).astype(int)
    mutated.rename_axis("gene").to_csv(tmp_path / "mutations.csv")
    response["AUC"] -= 6 * mutated.iloc[0].to_numpy()
    table = associations(tmp_path, expression, response, mutations=str(tmp_path / "mutations.csv"))
    assert table.loc[("A", "G5 [mutation]"), ["found", "high_in"]].tolist() == [True, "sensitive"]

    results = drugscreen.Results(tmp_path / "results")
    figure = results.plot("g5", "a")
    assert [ax.get_xlabel() for ax in figure.axes] == ["G5", "G5 [mutation]"]
    points = sorted(map(tuple, figure.axes[0].lines[0].get_xydata()))
    assert_allclose(points, sorted(zip(expression.loc["G5"], response.AUC, strict=True)), rtol=1e-6)
    with pytest.raises(InputError, match=r"no gene 'G55'\. Did you mean 'G5'"):
        results.plot("G55", "A")


def test_synonyms_do_not_chain():
    aliases = [("AZD6244", "Selumetinib"), ("AZD1480", "Selumetinib"), ("SN1", "AZD1480")]
    found = match_drugs(["AZD6244", "AZD1480"], ["Selumetinib", "AZD1480"], aliases)
    assert found == {"AZD6244": ["Selumetinib"], "AZD1480": ["AZD1480"]}


def test_azd6244_has_its_own_targets_in_gdscs_table(shared):
    settings = load_settings({"drug_targets": shared / "data/drug_targets_gdsc.csv"})
    assert targets(Layout("results"), settings, ["AZD6244"])["AZD6244"][0] == "MEK1, MEK2"


def test_a_mutation_is_tested_only_on_the_lines_that_were_profiled(tmp_path):
    expression, response = small_screen("A", lines=60)
    profiled = expression.columns[:40]
    mutations = (expression.loc[["G0"], profiled] > 7.5).astype(int)
    mutations.to_csv(path := tmp_path / "mutations.csv")
    rows = [
        associations(tmp_path, expression, screen, mutations=path).loc["A", "G0 [mutation]"]
        for screen in (response, response[response.cell_line.isin(profiled)])
    ]
    assert (rows[0].n, rows[0].n_mutated) == (40, mutations.to_numpy().sum())
    assert (rows[0].effect, rows[0].p) == pytest.approx((rows[1].effect, rows[1].p), rel=1e-4)
