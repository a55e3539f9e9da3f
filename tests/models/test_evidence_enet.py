"""`evidence_enet`, and the certainty that it gives biomarkers.tsv."""

import numpy as np
import pytest
from helpers import clone_screen, make_cohort, run_fit, small_screen
from numpy.testing import assert_allclose

import saddlenet as sn
from drugscreen.evaluate.biomarkers import write_biomarkers
from drugscreen.models.registry import methods_of
from drugscreen.settings import load_settings
from drugscreen.store.tables import read_table, write_table


def test_only_strict_runs_it_by_default():
    for protocol in ("paper", "strict", "screen"):
        methods = methods_of(load_settings({"protocol": protocol}))
        assert ("evidence_enet" in methods) == (protocol == "strict")


@pytest.mark.parametrize("protocol", ["strict", "screen"])
@pytest.mark.parametrize("drug", ["A", "B"])
def test_it_is_the_estimator_on_all_genes_of_the_measured_training_lines(tmp_path, protocol, drug):
    expression, response = small_screen(genes=200)
    response = response[:-5]  # of B
    fit = run_fit(
        make_cohort(tmp_path, expression, response, protocol=protocol), drug, "evidence_enet", 1
    )
    y = response.query("drug == @drug").set_index("cell_line").AUC.drop(fit["cell_lines"])
    model = sn.BayesianElasticNet().fit(expression[y.index].T, y)
    assert_allclose(fit["predicted"], model.predict(expression[fit["cell_lines"]].T), atol=1e-4)
    assert_allclose(
        [fit["lam"], fit["mu"], fit["tau"]], [model.lam_, model.mu_, model.tau_], rtol=1e-3
    )


def biomarkers(folder, expression, response, method):
    plan = make_cohort(folder, expression, response, protocol="strict", methods=method, min_lines=6)
    for drug in plan.drug_ids():
        for fold in (*plan.folds, None):
            run_fit(plan, drug, method, fold)
    write_table(plan.out.annotation, expression.reset_index(names="gene")[["gene"]])
    write_biomarkers(plan.out, plan.settings)
    return read_table(plan.out.biomarkers)


@pytest.mark.parametrize("method", ["bayes_enet", "evidence_enet"])
@pytest.mark.parametrize(("founders", "clones"), [(20, 1), (45, 1), (15, 3)])
def test_no_gene_is_sure_for_noise(tmp_path, founders, clones, method):
    table = biomarkers(tmp_path, *clone_screen(founders, clones, drugs=4), method)
    assert table.sign_probability.notna().all()
    assert table.sign_probability.max() < 0.95


def test_a_planted_gene_is_sure_and_its_mean_is_on_the_scale_of_its_sd(tmp_path):
    expression, response = small_screen(["A"], lines=90)
    table = biomarkers(tmp_path, expression, response, "evidence_enet")
    assert list(table.gene[table.sign_probability > 0.999]) == ["G0"]
    data = sn.standardize(expression.T, response.AUC)
    found = sn.Evidence(data.A).fit(data.y)
    assert_allclose(table[["mean", "sd"]].iloc[0], [found.mean[0], found.sd[0]], rtol=1e-3)
    assert np.isfinite(table[["mu", "tau"]]).all(axis=None)
