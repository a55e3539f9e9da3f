"""Scores, comparisons, findings, biomarkers and annotation."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, run_fit, small_screen
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.metrics import r2_score, root_mean_squared_error

import saddlenet as sn
from drugscreen.cohort.annotation import annotate
from drugscreen.evaluate.biomarkers import write_biomarkers
from drugscreen.evaluate.compare import calibration, comparisons, holm, line_scores, paired_t, ranks
from drugscreen.evaluate.dense_grid import score_grid
from drugscreen.evaluate.scores import collect, within_tissue_r
from drugscreen.report.findings import finding
from drugscreen.store.files import read_npz
from drugscreen.store.tables import read_table


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    config = {"methods": ["bayes_enet", "tissue_mean", "ensemble"], "drugs": ["A"], "n_mu_dense": 4}
    plan = make_cohort(tmp_path_factory.mktemp("study"), *small_screen(), **config)
    for method in plan.methods:
        for fold in (1, 2, 3, None):
            run_fit(plan, "A", method, fold)
    for step in (collect, annotate, write_biomarkers):
        step(plan.out, plan.settings)
    return plan


def test_scores_equal_scipy_and_sklearn(study):
    table = read_table(study.out.predictions).query("method == 'bayes_enet'")
    truth = small_screen()[1].query("drug == 'A'").set_index("cell_line").AUC
    assert_allclose(table.observed, truth[table.cell_line])
    folds = [(part.observed, part.predicted) for _, part in table.groupby("fold")]
    r = [stats.pearsonr(*pair).statistic for pair in folds]
    expected = {
        "median_r": np.median(r),
        "mean_r": np.mean(r),
        "median_spearman": np.median([stats.spearmanr(*pair).statistic for pair in folds]),
        "rmse": root_mean_squared_error(table.observed, table.predicted),
        "r2": r2_score(table.observed, table.predicted),
        "coverage": table.observed.between(table.lower, table.upper).mean(),
    }
    summary = read_table(study.out.summary).set_index("method")
    assert dict(summary.loc["bayes_enet", list(expected)]) == pytest.approx(expected)
    assert summary.within_tissue_r["tissue_mean"] == 0


def test_within_tissue_r_is_a_partial_correlation():
    rng = np.random.default_rng(0)
    tissue = rng.integers(4, size=60)
    values = rng.normal(size=(60, 2)) + 3 * tissue[:, None]
    dummies = np.eye(4)[tissue]
    left = values - dummies @ np.linalg.lstsq(dummies, values)[0]
    table = pd.DataFrame(values, columns=["predicted", "observed"]).assign(
        tissue=tissue.astype(str), fold=1
    )
    assert within_tissue_r(table) == pytest.approx(np.corrcoef(left.T)[0, 1])
    assert np.isnan(within_tissue_r(table.assign(tissue="")))


def test_paired_t_is_scipys_without_overlap_and_keeps_its_level_with_it():
    rng = np.random.default_rng(0)
    d = rng.normal(size=10)
    plain = stats.ttest_1samp(d, 0)
    assert paired_t(d, 0, 0.95)[2:] == pytest.approx((*plain.confidence_interval(), plain.pvalue))
    # Nadeau and Bengio's model: the folds' scores have correlation n_test / n.
    null = np.sqrt(0.9) * rng.normal(size=(2000, 10)) + np.sqrt(0.1) * rng.normal(size=(2000, 1))
    assert np.mean([paired_t(d, 1 / 9, 0.95)[4] < 0.05 for d in null]) == pytest.approx(
        0.05, abs=0.015
    )
    assert np.mean(stats.ttest_1samp(null, 0, axis=1).pvalue < 0.05) > 0.12


def test_holm():
    assert_allclose(
        holm(pd.Series([0.04, np.nan, 0.01, 0.03, 0.9])), [0.09, np.nan, 0.04, 0.09, 0.9]
    )


@pytest.mark.parametrize(
    ("drugs", "ending"),
    [
        (12, "significantly ahead of Ridge, but cannot be told apart from Bayesian elastic net."),
        (3, "there are too few drugs to test that lead."),
    ],
)
def test_the_finding_follows_the_numbers_when_tuned_ridge_wins(drugs, ending):
    rng = np.random.default_rng(0)
    rows = [
        (f"D{d}", fold, method, level + lead * (-1) ** d + rng.normal(0, 0.001))
        for d in range(drugs)
        for fold in range(5)
        for method, level, lead in (
            ("bayes_enet", 0.5, 0),
            ("ridge", 0.3, 0),
            ("ridge_tuned", 0.501, 0.03),
        )
    ]
    scores = pd.DataFrame(rows, columns=["drug", "fold", "method", "r"]).assign(n_test=1, n_train=4)
    summary = scores.groupby(["drug", "method"], as_index=False).agg(mean_r=("r", "mean"))
    rest = (
        "median_r",
        "median_spearman",
        "r2",
        "within_tissue_r",
        "inner_r",
        "folds",
        "on_edge",
        "seconds",
    )
    ranked = ranks(summary.assign(**dict.fromkeys(rest, 0)))
    assert ranked.mean_rank.iloc[-1] == 3
    sentence = finding(ranked, comparisons(scores, 0.95), drugs, 0.95)
    assert sentence.startswith(f"Over {drugs} drugs, Tuned ridge scores highest")
    assert sentence.endswith(ending)


def test_biomarkers_find_the_planted_gene_with_gibbs_means_and_the_evidences_sd(study):
    table = read_table(study.out.biomarkers).query("method == 'bayes_enet'")
    model = read_npz(study.out.model("A", "bayes_enet"))
    assert list(table.iloc[0][["gene", "rank", "folds_selected", "folds_in_top"]]) == [
        "G0",
        1,
        1,
        1,
    ]
    assert table["mean"].abs().is_monotonic_decreasing
    expression, response = small_screen()
    data = sn.standardize(expression.loc[table.gene].T.to_numpy(), response.AUC[:45].to_numpy())
    draws = sn.gibbs(sn.Problem.from_data(data.A, data.y), model["mu"], model["tau"], 20_000)
    assert (np.abs(table["mean"] - draws.mean(axis=0)) < 0.05 * draws.std(axis=0)).all()

    data = sn.standardize(expression.T.to_numpy(), response.AUC[:45].to_numpy())
    found, rows = sn.Evidence(data.A).fit(data.y), expression.index.get_indexer(table.gene)
    assert_allclose(table.sd, found.sd[rows], rtol=1e-3)
    positive = np.where(table["mean"] > 0, table.sign_probability, 1 - table.sign_probability)
    assert_allclose(positive, found.prob_positive[rows], atol=1e-3)


def test_the_ensembles_biomarkers_include_the_planted_gene_and_no_other(study):
    table = read_table(study.out.biomarkers).query("method == 'ensemble'")
    assert list(table.gene[table.inclusion_probability > 0.9]) == ["G0"]
    assert list(table.iloc[0][["gene", "rank", "folds_in_top"]]) == ["G0", 1, 1]


def test_coverage_by_tissue_and_fifth(study):
    predictions = read_table(study.out.predictions)
    table = calibration(predictions, study.settings).query("method == 'ensemble'")
    own = predictions.query("method == 'ensemble'").sort_values("predicted")
    inside = own.observed.between(own.lower, own.upper)
    assert_allclose(
        table.query("scope == 'fifth'").coverage, inside.to_numpy().reshape(5, 9).mean(1)
    )
    assert_allclose(table.query("scope == 'tissue'").coverage, inside.groupby(own.tissue).mean())


def test_a_lines_score_ignores_which_drugs_are_potent():
    rng = np.random.default_rng(0)
    observed, predicted = 10 * rng.normal(size=8) + rng.normal(size=(2, 30, 8))
    table = pd.MultiIndex.from_product([range(30), range(8)], names=["cell_line", "drug"])
    table = table.to_frame(index=False).assign(method="m", tissue="", repeat=1)
    found = line_scores(table.assign(observed=observed.ravel(), predicted=predicted.ravel()))
    left = np.array([observed, predicted]) - observed.mean(axis=0)
    assert_allclose(found.r, [stats.pearsonr(a, b).statistic for a, b in zip(*left, strict=True)])
    assert found.spearman[3] == pytest.approx(stats.spearmanr(*left[:, 3]).statistic)
    assert abs(found.r.mean()) < 0.25


def test_the_dense_grid_scores_the_outer_folds(study):
    score_grid(study.out, study.settings, "A")
    grid, r = read_npz(study.out.grid("A")), []
    expression, response = small_screen()
    y = response[:45].set_index("cell_line").AUC
    for fold in (1, 2, 3):
        fit = read_npz(study.out.fit("A", fold, "bayes_enet"))
        X, held = expression.loc[fit["genes"]].T, y.index.isin(fit["cell_lines"])
        model = sn.BayesianElasticNet(lam=0.1, mu=grid["mus"][1], tau=1e4).fit(X[~held], y[~held])
        r.append(np.corrcoef(model.predict(X[held]), y[held])[0, 1])
    assert grid["bayes_r"][1, 1] == pytest.approx(np.median(r), abs=1e-4)


def test_genes_are_annotated_from_the_platform_and_gene_info(shared, tmp_path):
    expression, response = small_screen()
    (tmp_path / "info").write_text(
        "#tax_id\tGeneID\tSymbol\tSynonyms\tdescription\n"
        "9606\t10253\tSPRY2\t-\tsprouty\n9606\t1728\tNQO1\tDIA4|DTD\tquinone\n"
    )
    expression = expression.rename(index={"G0": "10253_at", "G1": "NQO1"})
    sources = {"platform": shared / "data/GPL15308.txt", "gene_info": tmp_path / "info"}
    plan = make_cohort(tmp_path, expression, response, **sources)
    annotate(plan.out, plan.settings)
    assert read_table(plan.out.annotation).head(3).to_numpy().tolist() == [
        ["10253_at", "10253", "SPRY2", "sprouty homolog 2 (Drosophila)", ""],
        ["NQO1", "1728", "NQO1", "quinone", "DIA4|DTD"],
        ["G2", "", "", "", ""],
    ]


def test_a_missing_or_broken_annotation_only_warns(study, tmp_path, caplog):
    (tmp_path / "junk").write_text("not a platform\n")
    sources = {"platform": str(tmp_path / "junk"), "gene_info": str(tmp_path / "absent")}
    annotate(study.out, study.settings | sources)
    assert len(caplog.messages) == 2
    assert len(read_table(study.out.annotation)) == 40
