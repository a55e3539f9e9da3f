import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, make_cohort, run, run_fit, small_screen
from numpy.testing import assert_allclose

from drugscreen.core.notes import InputError
from drugscreen.samples.predict import predict
from drugscreen.samples.stored_models import load_models
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table
from saddlenet import BayesianElasticNet

COMMAND = [sys.executable, "-c", "import sys, drugscreen.cli; sys.exit(drugscreen.cli.main())"]


@pytest.fixture
def trained(tmp_path):
    """A models folder, new samples, and what a plain estimator predicts for them."""
    (expression, response), new = small_screen(), small_screen(seed=1)[0]
    plan = make_cohort(tmp_path, expression, response)
    model = run_fit(plan, "A", "bayes_enet")
    genes = model["genes"].tolist()
    plain = BayesianElasticNet(lam=0.1, mu=model["mu"], tau=model["tau"])
    plain.fit(expression.loc[genes].T, response.AUC[:45])
    return plan.out.models, new, plain.predict(new.loc[genes].T)


def score(models, frame, **options):
    frame.to_csv(models.parent / "new.csv")
    return predict(load_models(models), models.parent / "new.csv", **options)


def test_reloaded_models_predict_the_same_with_genes_shuffled(trained, caplog):
    models, new, expected = trained
    shuffled = new.sample(frac=1, random_state=0)
    depmap = shuffled.rename(index=lambda gene: f"{gene} ({gene[1:]})").T
    for frame in (new, shuffled, depmap):
        table = score(models, frame).table
        assert list(table.cell_line) == list(new.columns)
        assert_allclose(table.predicted, expected, atol=1e-5)
    assert_allclose(score(models, new.iloc[:, :1]).table.predicted, expected[0], atol=1e-5)
    assert (table.lower < table.predicted).all()
    assert not caplog.messages


def test_the_command_names_missing_genes(trained, tmp_path):
    models, new, _ = trained
    new.drop("G0").to_parquet(tmp_path / "new.parquet")
    options = ["-o", "out.tsv", "--missing", "missing.tsv", "--drug", "A"]
    log = run([*COMMAND, "predict", models, "new.parquet", *options], tmp_path)
    assert "1 of 20 genes are missing" in log
    assert "'G0'" in log
    assert list(read_table(tmp_path / "missing.tsv").gene) == ["G0"]
    new.loc["G0"] = small_screen()[0].loc["G0"].mean()
    expected = score(models, new).table.predicted
    assert_allclose(read_table(tmp_path / "out.tsv").predicted, expected, atol=1e-5)
    log = run([*COMMAND, "predict", models, "new.parquet", "-o", "new.parquet"], tmp_path, ok=False)
    assert log == "Error: new.parquet is the input. Write to another file.\n"


@pytest.mark.parametrize("change", [lambda x: 2**x, lambda x: x - 7, lambda x: 7 + (x - 7) / 10])
def test_another_scale_gets_a_warning(trained, caplog, change):
    score(trained[0], change(trained[1]), harmonize="none")
    assert "another scale" in caplog.text


def test_foreign_genes_are_refused_and_an_empty_sample_gets_no_prediction(trained):
    models, new, _ = trained
    with pytest.raises(InputError, match=r"none of the models' genes.*'ENSG0'"):
        score(models, new.rename(index=lambda gene: f"ENS{gene}"))
    new.iloc[:, 3] = np.nan
    assert np.flatnonzero(score(models, new).table.predicted.isna()).tolist() == [3]


def test_logs_are_taken_as_in_training(tmp_path):
    expression, response = small_screen()
    plan = make_cohort(tmp_path, 2**expression - 1, response, log_expression=True)
    run_fit(plan, "A", "ridge")
    raw = score(plan.out.models, 2**expression - 1).table.predicted
    assert_allclose(
        raw, score(plan.out.models, expression, already_log=True).table.predicted, atol=1e-4
    )


def test_a_model_of_format_1_still_opens(tmp_path):
    """The model is stored, not made here: later releases must keep reading it."""
    pd.DataFrame({"a": [8.0, 6.0], "b": [7.0, 7.0]}, ["G0", "G1"]).to_csv(tmp_path / "new.csv")
    models = load_models(ROOT / "tests/data/model_format1.npz")
    table = predict(models, tmp_path / "new.csv").table
    model = dict(np.load(ROOT / "tests/data/model_format1.npz"))
    assert list(model["genes"]) == ["G0"]
    assert table.predicted[0] - table.predicted[1] == pytest.approx(model["coef"][0])
    assert table.upper.notna().all()


@pytest.mark.parametrize("copied", [False, True])
def test_models_of_two_screens_in_one_folder_are_not_mixed(tmp_path, caplog, copied):
    for drugs, seed in ((("A", "B"), 0), (("B", "C"), 1)):
        plan = make_cohort(tmp_path, *small_screen(drugs, seed=seed))
        for drug in drugs:
            run_fit(plan, drug, "ridge")
    folder = shutil.copytree(plan.out.models, tmp_path / "sent") if copied else plan.out.root
    assert [model["drug"] for model in load_models(folder)] == ["B", "C"]
    assert "are left out: 'A, ridge'" in caplog.text


def test_stale_models_are_used_only_with_a_word(tmp_path, caplog):
    for drug, lam in (("A", 0.1), ("B", 0.2)):
        run_fit(make_cohort(tmp_path, *small_screen(), lam=lam), drug, "ridge")
    plan = make_cohort(tmp_path, *small_screen(seed=1))
    assert len(load_models(plan.out.root)) == 2
    assert "trained on other data" in caplog.text
    assert "differ in 'lam'" in caplog.text


def test_copies_in_a_folder_of_models_are_not_read(trained, caplog):
    models, new, expected = trained
    shutil.copy(Layout(models.parent).cohort, models / "cohort.json")
    shutil.copytree(models / "A", models / "A - Copy")
    for name in ("bayes_enet (1).npz", "bayes_enet_old.npz"):
        shutil.copy(models / "A/bayes_enet.npz", models / "A" / name)
    (models / "A/._bayes_enet.npz").write_bytes(b"\0\5\26\7")
    assert_allclose(score(models, new).table.predicted, expected, atol=1e-5)
    assert "bayes_enet (1).npz" in caplog.text

    (models / "cohort.json").unlink()
    with pytest.raises(InputError, match="are each a bayes_enet model of A"):
        load_models(models)
