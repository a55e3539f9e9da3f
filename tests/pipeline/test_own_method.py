"""The example of docs/own-method.md, and what is redone when a user's method changes."""

import json
import runpy
import shutil

import pandas as pd
import pytest
import yaml
from helpers import (
    SMALL,
    example_files,
    fit_dates,
    remedy_in,
    small_screen,
    snakemake,
    write_inputs,
)
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.svm import SVR

import drugscreen
from drugscreen.core.notes import InputError

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("own method")]
EXTRA = ["svr", "pcr", "neighbours", "enet_5000"]


def run(folder, *words, **config):
    """The config and its files are in a folder of their own."""
    given = SMALL | {"expression": "expression.csv", "response": "response.csv", "drugs": "A"}
    given |= {"methods": ",".join(["bayes_enet", "ridge", *EXTRA]), "n_folds": 2, "repeats": 2}
    return snakemake(folder, *words, "--configfile", "own/compare.yaml", **given | config)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    write_inputs(folder, *small_screen())
    (folder / "own").mkdir()
    example_files(folder / "own")
    run(folder)
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def refitted(folder, *words, **config):
    before = fit_dates(folder / "results")
    run(folder, "results/summary.tsv", *words, **config)
    after = fit_dates(folder / "results")
    return {path.rpartition("/")[2] for path in after if after[path] != before.get(path)}


def test_the_methods_are_in_every_table_and_on_the_page_and_keep_no_model(finished):
    results = drugscreen.load(finished / "results")
    for name in ("summary", "scores", "predictions", "ranks", "line_scores"):
        assert set(results.table(name).method) == {"bayes_enet", "ridge", *EXTRA}
    assert len(results.table("comparisons").query("scope == 'drug'")) == 15
    page = results.report.read_text()
    assert "“svr”, which was the estimator sklearn.svm:SVR with kernel = rbf" in page
    assert "Each line spans the medians of the 2 single repeats" in page
    assert "2 repeats of 2-fold cross-validation" in page
    assert [path.name for path in (results.folder / "models/A").iterdir()] == ["bayes_enet.npz"]
    assert (results.folder / "figures/volcano/A.pdf").exists()


def test_an_estimators_predictions_are_those_of_scikit_learn_on_the_folds_data(finished):
    results = drugscreen.load(finished / "results")
    for score in results.table("scores").query("method == 'svr'").itertuples():
        X_train, X_test, y_train, y_test = results.fold("a", score.fold)
        rows = results.predictions.query("method == 'svr' and fold == @score.fold")
        expected = SVR(**json.loads(score.chosen)).fit(X_train, y_train).predict(X_test)
        assert_allclose(rows.predicted, expected, rtol=1e-12)
        assert y_test.to_dict() == pytest.approx(
            dict(zip(rows.cell_line, rows.observed, strict=True))
        )
    assert results.fold("A", 1, "enet_5000").X_train.shape[1] == 40
    with pytest.raises(InputError, match="Unknown fold 5"):
        results.fold("A", 5)


def test_the_manuals_look_at_a_fold_runs(finished, monkeypatch):
    monkeypatch.chdir(finished)
    names = runpy.run_path("own/look.py")
    assert names["predicted"].shape == names["y_test"].shape


def test_a_plot_gives_its_test_and_draws_into_given_axes(finished):
    results, figure = drugscreen.load(finished / "results"), Figure()
    test = results.all_associations.set_index("gene").loc["G0"]
    _, ax = figure.subplots(1, 2)
    assert results.plot("G0", "A", ax=ax) is figure
    assert ax.get_title() == f"n = 45, effect = {test.effect:.2f}, q = {test.q:.2g}"
    assert len(ax.lines[0].get_xdata()) == 45
    assert results.plot("G0", "B").axes[0].get_title() == "n = 45; not tested"


def test_an_edit_refits_its_own_method_and_no_other(study):
    (study / "own/neighbours.py").touch()
    assert refitted(study) == set()
    with (study / "own/my_models.py").open("a") as file:
        file.write("# edited\n")
    assert refitted(study) == {"pcr"}

    config = yaml.safe_load((study / "own/compare.yaml").read_text())
    config["extra_methods"]["svr"]["grid"]["C"] = [5]
    (study / "own/compare.yaml").write_text(yaml.safe_dump(config))
    assert refitted(study) == {"svr"}

    shutil.rmtree(study / ".snakemake")
    with (study / "own/neighbours.py").open("a") as file:
        file.write("# edited\n")
    remedy = remedy_in(run(study, ok=False))
    assert refitted(study, *remedy) == {"neighbours"}


def test_a_failure_names_its_log(study):
    (study / "own/neighbours.py").write_text("print('loading'); raise MemoryError")
    said = run(study, "results/fits/A/fold3/neighbours.npz", ok=False)
    log = "results/logs/extra_neighbours/A/fold3.log"
    assert "The method 'neighbours' failed for A, fold 3" in said
    assert f"Its log is {log}" in said
    assert "loading" in (study / log).read_text()


def test_a_script_that_names_an_environment_is_run_from_python_with_given_folds(tmp_path):
    example_files(tmp_path)
    expression, response = small_screen(drugs="A")
    folds = pd.DataFrame({"cell_line": expression.columns, "fold": [1, 2] * 22 + [2]})
    (tmp_path / "mine.yaml").write_text("dependencies: [pandas]")
    methods = {"mine": {"script": f"{tmp_path}/neighbours.py", "conda": f"{tmp_path}/mine.yaml"}}
    config = {"extra_methods": methods, "methods": ["mine"], "fold_table": folds}
    results = drugscreen.run(expression, response, results=tmp_path / "results", **config)
    assert results.table("scores")[["method", "n_test"]].to_numpy().tolist() == [
        ["mine", 22],
        ["mine", 23],
    ]
    assert "drugscreen predict</code>." not in results.report.read_text()


@pytest.mark.parametrize(("target", "table"), [("transfer", "predictions"), ("rank", "ranking")])
def test_new_samples_are_held_out_by_given_folds_and_get_no_extra_method(tmp_path, target, table):
    expression, response = small_screen()
    folds = pd.DataFrame({"cell_line": expression.columns, "fold": [*range(1, 7)] * 7 + [1] * 3})
    folds.to_csv(tmp_path / "folds.csv", index=False)
    config = write_inputs(tmp_path, expression, response) | SMALL
    config |= {"new_expression": config["expression"], "sample_kind": "cell_line"}
    config |= {"extra_methods": "{svr: {estimator: 'sklearn.svm:SVR'}}", "protocol": "screen"}
    assert "Add a built-in method" in snakemake(tmp_path, target, ok=False, methods="svr", **config)
    snakemake(tmp_path, target, fold_table="folds.csv", methods="ridge_tuned,svr", **config)
    rows = pd.read_csv(tmp_path / f"results/transfer/{table}.tsv", sep="\t")
    assert len(rows) == 2 * 45
    if target == "transfer":
        assert dict(zip(rows.cell_line, rows.fold, strict=True)) == dict(folds.to_numpy())
    else:
        assert any((tmp_path / "results/transfer/work/fold6/models/drugs").iterdir())
