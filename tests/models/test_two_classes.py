import numpy as np
import pytest
from helpers import SMALL, make_cohort, run_fit, small_screen, snakemake, write_inputs
from sklearn.metrics import roc_auc_score

from drugscreen.core.notes import InputError
from drugscreen.models.folds import FoldedCohort
from drugscreen.samples.predict import predict
from drugscreen.samples.stored_models import load_models
from drugscreen.store.tables import read_table

EXPRESSION, LONG = small_screen("A", lines=120)
CLASSES = LONG.assign(response=np.where(LONG.AUC > 7.6, "Sensitive", "resistant")).drop(
    columns="AUC"
)


@pytest.mark.parametrize("protocol", ["paper", "screen"])
def test_folds_are_stratified(tmp_path, protocol):
    plan = make_cohort(tmp_path, EXPRESSION, CLASSES, protocol=protocol, n_folds=10)
    cohort = FoldedCohort(plan.out)
    assert np.ptp(np.bincount(cohort.folds("A", plan.settings), cohort.responses["A"])[1:]) <= 1
    assert "High is sensitive" in plan.out.check.read_text()


def test_other_responses_do_not_get_the_method(tmp_path):
    plan = make_cohort(tmp_path, EXPRESSION, LONG)
    assert "bayes_logistic" not in plan.methods
    with pytest.raises(InputError, match="two classes"):
        run_fit(plan, "A", "bayes_logistic", 1)


@pytest.mark.slow
def test_the_workflow_adds_the_method_auroc_and_a_calibration_plot(tmp_path):
    config = SMALL | write_inputs(tmp_path, EXPRESSION, CLASSES) | {"figure_dpi": 40}
    snakemake(tmp_path, "all", "train", **config)
    assert "Nothing to be done" in snakemake(tmp_path, "all", "train", **config)
    results = tmp_path / "results"
    auroc = read_table(results / "summary.tsv").set_index("method").auroc
    assert len(auroc.dropna()) == 6
    assert auroc["bayes_logistic"] > 0.8
    table = read_table(results / "predictions.tsv").query("method == 'bayes_logistic'")
    folds = [roc_auc_score(part.observed, part.predicted) for _, part in table.groupby("fold")]
    assert auroc["bayes_logistic"] == pytest.approx(np.mean(folds))
    assert table.predicted.between(0, 1, "neither").all()
    assert table.predicted.mean() == pytest.approx(table.observed.mean(), abs=0.04)
    assert "Predicted probability against" in (results / "report.html").read_text()
    model = load_models(results / "models/A/bayes_logistic.npz")
    new = predict(model, tmp_path / "expression.csv").table.predicted
    assert new.between(0, 1).all()
    assert roc_auc_score(LONG.AUC > 7.6, new) > 0.9
