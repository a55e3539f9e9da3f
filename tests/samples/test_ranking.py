"""The steps of `rank`, in this process, on an invented screen in which drug d follows gene d."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, run_fit, train, write_inputs
from mirror import invented
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import drugscreen
from drugscreen.core.measure import Measure
from drugscreen.core.notes import InputError
from drugscreen.models.folds import FoldedCohort
from drugscreen.pipeline.steps import settings_of
from drugscreen.report.brief import ranking_in_brief
from drugscreen.samples.advice import Screened, least_effects
from drugscreen.samples.context import contributions, many_contributions, pathway_table
from drugscreen.samples.fitting import fit_fold, write_shared_genes
from drugscreen.samples.prepared import prepare
from drugscreen.samples.ranking import judge_drugs, rank_drugs
from drugscreen.samples.stored_models import load_models
from drugscreen.settings import with_ranking_folds

EXPRESSION, AUC = invented(lines=160, genes=40, drugs=5)
SCREENED, NEW = EXPRESSION.columns[:60], EXPRESSION.columns[120:]


def as_rows(responses, measure="AUC"):
    return (
        responses.rename_axis(index="cell_line", columns="drug").stack().reset_index(name=measure)
    )


def ranked(folder, samples, responses=AUC.loc[SCREENED], measure="AUC", **config):
    folder.mkdir(exist_ok=True)
    samples.to_csv(folder / "samples.csv")
    config |= {"protocol": "screen", "new_expression": str(folder / "samples.csv")}
    config.setdefault("sample_kind", "cell_line")
    plan = make_cohort(folder, EXPRESSION[responses.index], as_rows(responses, measure), **config)
    prepare(plan.out, settings_of("transfer_samples", plan.settings))
    write_shared_genes(plan.out, settings_of("shared_genes", plan.settings))
    for fold in range(with_ranking_folds(plan.settings).n_folds + 1):
        fit_fold(
            plan.out, settings_of("rank_fit", plan.settings), fold, plan.out.ranking.models_of(fold)
        )
    judge_drugs(plan.out, settings_of("judge_drugs", plan.settings))
    rank_drugs(plan.out, settings_of("rank_drugs", plan.settings))
    return drugscreen.Ranking(plan.out.root), plan


def test_drugs_stand_by_how_sensitive_the_sample_is_and_noise_comes_last(tmp_path):
    ranking, _ = ranked(tmp_path, EXPRESSION[NEW])
    table, screened = ranking.table, AUC.loc[SCREENED]
    truth = ((screened.mean() - AUC) / screened.std(ddof=0)).stack()
    table["truth"] = truth[list(zip(table.cell_line, table.drug, strict=True))].to_numpy()
    real = table[table.drug != "Drug4"]
    assert real.score.corr(real.truth) > 0.85
    assert real.groupby("cell_line").percentile.is_monotonic_decreasing.all()
    assert set(table["rank"][table.drug == "Drug4"]) == {5}
    assert (table.score[table["rank"] == 5].to_numpy() > real.score[real["rank"] == 4]).any()
    assert table.percentile.between(table.percentile_lower, table.percentile_upper).all()
    assert real.percentile.corr(real.score) > 0.95
    first = ranking.genes.drop_duplicates(["cell_line", "drug"])
    strong = first.query("abs(shift) > 0.5 and drug != 'Drug4'")
    assert len(strong) > 50
    assert (strong.gene.str[1:] == strong.drug.str[4:]).all()
    assert (strong["shift"] * strong.level > 0).all()


def test_a_measure_that_runs_the_other_way_gives_the_same_order(tmp_path):
    low, _ = ranked(tmp_path / "low", EXPRESSION[NEW[:3]])
    high, _ = ranked(tmp_path / "high", EXPRESSION[NEW[:3]], 1 - AUC.loc[SCREENED], "AAC")
    same = ["cell_line", "drug", "rank", "score", "percentile", "percentile_lower"]
    assert_frame_equal(low.table[same], high.table[same], atol=0.15)
    with pytest.raises(InputError, match="Set `sensitive`"):
        ranked(tmp_path / "unknown", EXPRESSION[NEW[:3]], measure="value")


@pytest.mark.parametrize("line", ["PUB-3", "PUB-100"], ids=["of the screen", "of the reference"])
def test_a_samples_own_responses_touch_no_fit(tmp_path, line):
    EXPRESSION.iloc[:, 40:120].to_csv(tmp_path / "theirs.csv")
    predicted = []
    for k, responses in enumerate([AUC, AUC.mask(AUC.index.to_series() == line, 0.1, axis=0)]):
        responses[40:120].to_csv(tmp_path / "reference.csv")
        files = {"reference": "reference.csv", "reference_expression": "theirs.csv"}
        files = {key: str(tmp_path / name) for key, name in files.items()}
        ranking, _ = ranked(tmp_path / str(k), EXPRESSION[[line, NEW[0]]], responses[:60], **files)
        predicted.append(ranking.table.pivot(index="drug", columns="cell_line", values="predicted"))
    assert_allclose(predicted[0][line], predicted[1][line], atol=1e-4)  # the table is rounded
    assert not np.allclose(predicted[0][NEW[0]], predicted[1][NEW[0]], atol=1e-3)


@pytest.mark.parametrize("lines", [20, 45])
def test_shuffled_responses_suggest_no_drug(tmp_path, lines, caplog):
    shuffled = AUC[:lines].sample(frac=1, random_state=0).set_axis(AUC.index[:lines])
    ranking, plan = ranked(tmp_path, EXPRESSION[NEW[:2]], shuffled, n_folds=10)
    assert set(ranking.table.advice) == {"not predictable"}
    assert not ranking.table.reliable.any()
    assert "the order means nothing" in caplog.text
    assert "none is suggested" in str(*ranking_in_brief(plan.out))


def test_a_drug_that_hardly_acts_is_not_recommended_however_well_it_is_predicted(tmp_path):
    responses = AUC.assign(Drug0=0.97 + (AUC.Drug0 - 0.7) / 10)
    ranking, plan = ranked(tmp_path, EXPRESSION[NEW], responses.loc[SCREENED])
    table = ranking.table
    assert set(table.query("drug == 'Drug0' and percentile >= 75").advice) == {"effect too small"}
    tested = table[table.recommended]
    measured = responses.stack()[list(zip(tested.cell_line, tested.drug, strict=True))]
    assert len(tested) > 8
    assert measured.max() < 0.67  # the median line has 0.7

    plain = table.groupby("cell_line").filter(lambda rows: rows.percentile.max() < 75).cell_line
    _, plan = ranked(tmp_path, EXPRESSION[[plain.iloc[0]]], responses.loc[SCREENED])
    assert "No drug is recommended. The sample is not" in str(ranking_in_brief(plan.out)[0])


def test_the_least_effect_suits_the_measure():
    spread = np.array([-1.0, 1, -1, 1, 0]) * np.sqrt(5 / 4)
    inert = {"A": 0.97 + 0.01 * spread, "B": 0.96 + 0.02 * spread}
    assert least_effects(inert, Measure.named("AUC")) == {"A": 0.05, "B": 0.05}
    logs = {"A": spread, "B": 3 + 2 * spread, "C": 9 * spread}
    assert least_effects(logs, Measure.named("LN_IC50")) == pytest.approx(dict.fromkeys("ABC", 2))
    doses = {"potent": 0.004 * 2**spread, "weak": 30 * 2**spread}
    halved = least_effects(doses, Measure.named("IC50 (uM)"))
    assert halved == pytest.approx({"potent": 0.002, "weak": 15})


def test_the_tissue_alone_is_the_mean_of_its_lines_in_the_other_folds(tmp_path):
    tissues = pd.Series(np.tile(["Lung", "Skin"], 30), SCREENED, name="tissue")
    given = pd.concat([tissues, pd.Series({NEW[0]: "SKIN", NEW[1]: "Eye"}, name="tissue")])
    given.rename_axis("cell_line").to_csv(tmp_path / "tissues.csv")
    samples = EXPRESSION[["PUB-0", *NEW[:3]]]
    ranking, plan = ranked(tmp_path, samples, tissues=str(tmp_path / "tissues.csv"))
    rows, y = ranking.table.query("drug == 'Drug1'").set_index("cell_line"), AUC.Drug1[SCREENED]
    cohort = FoldedCohort(plan.out)
    folds = pd.Series(cohort.folds("Drug1", plan.settings), cohort.lines)[SCREENED]
    nearest = ranking.similar_lines.query("cell_line == @NEW[2]").tissue.mode().item()
    expected = [
        y[(tissues == "Lung") & (folds != folds["PUB-0"])].mean(),
        y[tissues == "Skin"].mean(),
        np.nan,
        y[tissues == nearest].mean(),
    ]
    assert_allclose(rows.tissue_predicted, expected, atol=1e-4)
    assert list(rows.tissue_from) == ["given"] * 3 + ["similar lines"]
    percentiles = 100 * ((-y).rank() - 0.5) / len(y)
    assert rows.tissue_percentile[NEW[0]] == pytest.approx(percentiles[1::2].mean(), abs=0.06)


def test_a_blank_sample_is_named_and_not_ranked(tmp_path, caplog):
    ranking, _ = ranked(tmp_path, EXPRESSION[NEW[:2]].assign(blank=np.nan), methods="ridge")
    assert set(ranking.table.cell_line) == set(NEW[:2])
    assert "'blank' lack most of the genes" in caplog.text


def test_a_drug_is_not_ranked_for_a_sample_that_lacks_its_models_genes(tmp_path, caplog):
    """`predict` and `transfer` give no prediction either, as it would be the training mean."""
    samples = EXPRESSION[NEW[:3]].copy()
    samples.loc["G0", NEW[0]] = np.nan
    ranking, _ = ranked(tmp_path, samples, methods="ridge", n_genes=1)
    drugs = ranking.table.groupby("cell_line").drug.agg(set)
    assert drugs[NEW[1]] - drugs[NEW[0]] == {"Drug0"}
    assert f"'{NEW[0]}' lack most of the genes" in caplog.text


@pytest.mark.parametrize("method", ["ensemble", "ridge_tuned"])
def test_the_genes_shares_are_the_gradients_integrated(tmp_path, method):
    """The model's own predictions are differenced along the way from the average line."""
    skewed = np.exp(-20 * AUC.loc[SCREENED])
    plan = make_cohort(tmp_path, EXPRESSION[SCREENED], as_rows(skewed), protocol="screen")
    run_fit(plan, "Drug0", method)
    model = load_models(plan.out.models)[0].model()
    sample = EXPRESSION.loc[model.genes, NEW].T.sort_values("G0").to_numpy()[-1]
    ends = model.predict(np.array([model.center, sample]), ["", ""])
    assert contributions(model, sample[None]).sum() == pytest.approx(ends[1] - ends[0], rel=1e-4)

    if method == "ensemble":  # the correction for skew is shared out in proportion
        model = replace(model, skew=0)
    step, expected = (sample - model.center) / 50, 0
    for k in range(50):
        middle = model.center + (k + 0.5) * step
        up, down = (model.predict(middle + h * np.diag(step), [""] * 40) for h in (0.5, -0.5))
        expected += up - down
    (found,) = contributions(model, sample[None])
    assert_allclose(found, expected, atol=1e-3 * np.abs(expected).max())


def test_drugs_that_share_a_pass_get_the_shares_that_each_gets_alone(tmp_path):
    reference = write_inputs(tmp_path / "theirs", EXPRESSION, as_rows(AUC))["response"]
    config = {"protocol": "screen", "reference": reference}
    plan = make_cohort(tmp_path, EXPRESSION, as_rows(AUC.loc[SCREENED]), **config)
    train(plan)
    models = [stored.model() for stored in load_models(plan.out.models)]
    assert max(len(model.parts) for model in models) == 2
    samples = EXPRESSION.loc[models[0].genes, NEW[:3]].T.to_numpy()
    for model, shares in zip(models, list(many_contributions(models, samples)), strict=True):
        assert_allclose(shares, contributions(model, samples), atol=1e-6)


def test_a_percentile_is_typical_where_a_skewed_drug_is_not_predicted():
    rng = np.random.default_rng(0)
    observed = 1 - rng.exponential(0.1, 2000) ** 2
    predicted = observed.mean() + rng.normal(0, 0.002, 2000)
    screened, mean = Screened(observed, predicted, np.ones(2000), -1), observed.mean(keepdims=True)
    assert screened.percentile(mean) == pytest.approx(100 * (observed > mean).mean())
    assert screened.percentile(mean) > 70
    assert screened.expected_percentile(mean, np.ones(1))[0] == pytest.approx(50, abs=2)


def test_a_pathway_stands_out_against_the_samples_other_drugs():
    of_lines = np.random.default_rng(0).normal(size=(12, 200))
    scores = np.c_[np.full(12, 3.0), np.repeat([3.0, 0, 0], 4)]
    pathways = ["A; Other"] * 4 + ["B"] * 2 + ["Other"] * 6
    table = pathway_table(np.array(["to all", "to A"]), scores, of_lines, pathways)
    found = table[["cell_line", "pathway", "score", "stands_out"]].to_numpy().tolist()
    assert found == [["to all", "A", 0, False], ["to A", "A", 3, True]]


def test_the_most_similar_line_is_found_by_correlation(tmp_path):
    sample = EXPRESSION[["PUB-7"]].set_axis(["mine"], axis=1) + 0.3 * (
        EXPRESSION[[NEW[0]]].values - 6
    )
    ranking, _ = ranked(tmp_path, sample, methods="ridge", harmonize="none")
    lines = EXPRESSION[SCREENED].T
    Z = (pd.concat([lines, sample.T]) - lines.mean()) / lines.std()
    expected = Z.T.corr().mine.drop("mine").nlargest(5)
    assert list(ranking.similar_lines.similar_line) == list(expected.index)
    assert_allclose(ranking.similar_lines.r, expected, atol=1e-3)


@pytest.mark.parametrize("kind", ["organoid", "xenograft", "tumour"])
def test_other_samples_than_cell_lines_get_only_the_order(tmp_path, kind):
    of_lines = ranked(tmp_path, EXPRESSION[NEW], methods="ridge_tuned")[0].table
    table = ranked(tmp_path, EXPRESSION[NEW], methods="ridge_tuned", sample_kind=kind)[0].table
    order = ["cell_line", "drug", "rank"]
    assert_frame_equal(table[order], of_lines[order])
    assert of_lines.recommended.any()
    assert not table.recommended.any()
    assert table.filter(regex="percentile|^lower|^upper").isna().all(axis=None)


def test_the_kind_of_sample_is_asked_for_before_anything_is_fetched(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    EXPRESSION[NEW].to_csv("samples.csv")
    with pytest.raises(InputError, match="Set `sample_kind`"):
        drugscreen.rank("samples.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["samples.csv"]
