"""`ScreenRegressor`, and its adapter for DrEval."""

import numpy as np
import pandas as pd
import pytest
from helpers import cohort_frames, make_cohort, run_fit, small_screen
from numpy.testing import assert_allclose
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import check_estimator

from drugscreen import ScreenRegressor

RNG = np.random.default_rng(0)
X = RNG.normal(size=(1200, 30))
Y = X[:, :4] + RNG.normal(0, 0.5, (1200, 4))
Y[RNG.random(Y.shape) < 0.2] = np.nan


@pytest.mark.filterwarnings("ignore:Skipping check", "ignore::saddlenet.ConvergenceWarning")
def test_it_passes_check_estimator():
    results = check_estimator(ScreenRegressor())
    assert sum(result["status"] == "passed" for result in results) > 40


def test_it_gives_the_workflows_predictions_and_intervals(tmp_path):
    expression, response = small_screen("ABC")
    plan = make_cohort(
        tmp_path, expression, response.sample(frac=0.9, random_state=0), protocol="screen"
    )
    fit = run_fit(plan, "B", "ensemble", 1)
    expression, responses = cohort_frames(plan)
    held = [*run_fit(plan, "A", "ridge", 1)["cell_lines"], *fit["cell_lines"]]
    held += [*run_fit(plan, "C", "ridge", 1)["cell_lines"]]
    training = responses.drop(held)
    tissues = [
        [line.partition("_")[2] for line in own] for own in (training.index, fit["cell_lines"])
    ]
    model = ScreenRegressor().fit(expression.T.drop(held), training, tissues[0])
    new = expression.T.loc[fit["cell_lines"]]
    lower, upper = model.predict_interval(new, tissues[1])
    assert list(model.drugs_) == ["A", "B", "C"]
    assert_allclose(model.predict(new)[:, 1], fit["predicted"], rtol=1e-5)
    assert_allclose((upper - lower)[:, 1] / 2, fit["half_widths"], rtol=1e-4)


@pytest.mark.parametrize("lines", [20, 45, 200])
def test_intervals_cover_new_lines(lines):
    covered = []
    for first in range(0, 600, 120):
        model = ScreenRegressor(0.8).fit(X[first : first + lines], Y[first : first + lines])
        lower, upper = model.predict_interval(X[800:])
        covered.append(((lower <= Y[800:]) & (upper >= Y[800:]))[~np.isnan(Y[800:])].mean())
    assert np.mean(covered) == pytest.approx(0.8, abs=0.07)


def test_cross_validation_scores_gaps_and_finds_nothing_in_noise():
    assert cross_val_score(ScreenRegressor(), X[:45], Y[:45], cv=3).mean() > 0.4
    assert cross_val_score(ScreenRegressor(), X[:45], Y[45:90], cv=3).mean() < 0.05


def test_what_cannot_be_meant_is_refused():
    names = [f"L{i}" for i in range(20)]
    expression, responses = pd.DataFrame(X[:20], names), pd.DataFrame(Y[:20], names, [*"ABCD"])
    with pytest.raises(ValueError, match="another order"):
        ScreenRegressor().fit(expression, responses[::-1])
    with pytest.raises(ValueError, match="'E' have under 3"):
        ScreenRegressor().fit(expression, responses.assign(E=np.nan))
    with pytest.raises(ValueError, match="interval_level"):
        ScreenRegressor(90).fit(expression, responses)
    model = ScreenRegressor().fit(expression, responses.assign(E=1.0))
    blank, usual = model.predict(np.array([X[20] * np.nan, X[20]]))
    assert np.isnan(blank).all()
    assert usual[-1] == pytest.approx(1)


def test_drevals_own_experiment_runs_the_adapter(tmp_path):
    experiment = pytest.importorskip("drevalpy.experiment", reason="needs the extra `dreval`")
    from drevalpy.datasets.dataset import DrugResponseDataset

    from drugscreen.dreval import DrugscreenEnsemble

    lines = pd.Index([f"L{i}" for i in range(100)], name="cell_line_name")
    (folder := tmp_path / "Mine").mkdir()
    pd.DataFrame(np.sinh(X[:100]), lines).to_csv(folder / "gene_expression.csv")
    pd.DataFrame({"tissue": "lung", "cellosaurus_id": lines}, lines).to_csv(
        folder / "cell_line_names.csv"
    )
    pd.Series([*"ABCD"], name="pubchem_id").to_csv(folder / "drug_names.csv")
    pairs = pd.DataFrame(Y[:100], lines, [*"ABCD"]).stack().dropna()
    ids = (pairs.index.get_level_values(k).to_numpy() for k in (0, 1))
    experiment.drug_response_experiment(
        [DrugscreenEnsemble],
        DrugResponseDataset(pairs.to_numpy(), *ids, dataset_name="Mine"),
        test_mode="LCO",
        n_cv_splits=2,
        path_out=str(tmp_path / "out"),
        path_data=str(tmp_path),
    )
    found = pd.concat(map(pd.read_csv, tmp_path.glob("out/**/Drugscreen*/predictions/*.csv")))
    assert len(found) == len(pairs)
    assert found.response.corr(found.predictions) > 0.75


def test_the_adapter_finds_another_studys_genes_by_name(tmp_path):
    datasets = pytest.importorskip("drevalpy.datasets.dataset", reason="needs the extra `dreval`")
    from drugscreen.dreval import DrugscreenEnsemble

    lines = pd.Index([f"L{i}" for i in range(100)], name="cell_line_name")
    ours = pd.DataFrame(np.sinh(X[:100]), lines).add_prefix("G")
    for study, expression in {"Ours": ours, "Theirs": ours.iloc[:, ::-1].assign(more=1.0)}.items():
        (tmp_path / study).mkdir()
        expression.to_csv(tmp_path / study / "gene_expression.csv")
    (lists := tmp_path / "meta/gene_lists").mkdir(parents=True)
    pd.Series(ours.columns[1:], name="Symbol").to_csv(lists / "most.csv")
    ids = lines.to_numpy(), np.array(["A"] * 100)

    for gene_list in (None, "most"):
        (model := DrugscreenEnsemble()).build_model({"gene_list": gene_list})
        own, other = (model.load_cell_line_features(str(tmp_path), s) for s in ("Ours", "Theirs"))
        model.train(datasets.DrugResponseDataset(X[:100, 1], *ids), own)
        np.testing.assert_allclose(model.predict(*ids, other), model.predict(*ids, own))


def test_it_answers_only_for_samples_on_the_training_scale():
    rng = np.random.default_rng(0)
    X = rng.normal(7, 1, (60, 50)) + np.linspace(-3, 3, 50)
    model = ScreenRegressor().fit(X[:45], X[:45, 0])
    assert np.isfinite(model.predict(X[45:])).all()
    for other in (2 ** X[45:], X[45:] - X.mean(), X[45:46] + 5):
        with pytest.raises(ValueError, match="on another scale"):
            model.predict(other)
    with pytest.raises(ValueError, match="seems not to be logged"):
        ScreenRegressor().fit(2**X, X[:, 0])
