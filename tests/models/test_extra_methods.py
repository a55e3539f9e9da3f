"""A user's estimators, scripts and variants, fitted in this process."""

import json
import re

import numpy as np
import pytest
from helpers import clone_screen, make_cohort, run_fit, scored, small_screen
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from drugscreen.core.notes import InputError, MethodError
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.folds import FoldedCohort, assign_folds
from drugscreen.models.users_code import read_predictions
from drugscreen.settings import load_settings

SVM = {"estimator": "sklearn.svm:SVR"}
TREES = {"estimator": "sklearn.ensemble:ExtraTreesRegressor", "params": {"n_estimators": 3}}


def study(folder, screen=None, methods=None, **config):
    return make_cohort(folder, *screen or small_screen(), extra_methods=methods, **config)


def by_hand(screen, fit, n_genes=20):
    """The fold's data by pandas and scikit-learn, from the frames that the files were made of."""
    X, y = screen[0].T, screen[1].query("drug == 'A'").set_index("cell_line").AUC
    train = X.index.difference(fit["cell_lines"])
    genes = X.loc[train].corrwith(y[train]).abs().nlargest(n_genes).index
    scaler = StandardScaler().fit(X.loc[train, genes])
    X_train, X_test = (scaler.transform(X.loc[rows, genes]) for rows in (train, fit["cell_lines"]))
    return X_train, X_test, y[train].to_numpy()


def in_file(folder, body):
    """An entry whose estimator's `predict` has this body."""
    (folder / "mine.py").write_text(
        "import numpy as np\nclass Mine:\n    def fit(self, X, y):\n        self.y = y\n"
        f"    def predict(self, X):\n        {body}\n"
    )
    return {"mine": {"estimator": f"{folder}/mine.py:Mine"}}


@pytest.mark.parametrize("own", [{}, {"n_genes": 5}])
def test_an_estimator_gets_the_folds_genes_standardised_and_the_response_as_it_is(tmp_path, own):
    screen = small_screen()
    plan = study(tmp_path, screen, {"svr": SVM | {"params": {"C": "2e0"}} | own})
    fit = run_fit(plan, "A", "svr", 2)
    X_train, X_test, y = by_hand(screen, fit, **own)
    assert_allclose(fit["predicted"], SVR(C=2).fit(X_train, y).predict(X_test), atol=1e-3)
    assert_array_equal(fit["cell_lines"], run_fit(plan, "A", "ridge", 2)["cell_lines"])


@pytest.mark.parametrize("protocol", ["paper", "strict"])
def test_a_grid_is_tuned_on_the_inner_folds_by_the_protocols_score(tmp_path, protocol):
    screen, grid = small_screen(genes=20), {"alpha": [0.001, 3, 30, 3000]}
    entry = {"estimator": "sklearn.linear_model:Ridge", "grid": grid}
    plan = study(tmp_path, screen, {"tuned": entry}, protocol=protocol)
    fit = run_fit(plan, "A", "tuned", 1)
    X, X_test, y = by_hand(screen, fit)
    training, _ = FoldedCohort(plan.out).split("A", 1, plan.settings)
    inner = PredefinedSplit(assign_folds(training.groups, 3, training.seed))

    pipeline = make_pipeline(StandardScaler(), Ridge())
    merit = []
    for alpha in grid["alpha"]:
        pipeline.set_params(ridge__alpha=alpha)
        predicted = cross_val_predict(pipeline, X, y, cv=inner)
        by_fold = [np.corrcoef(predicted[held], y[held])[0, 1] for _, held in inner.split()]
        merit.append(np.median(by_fold) if protocol == "paper" else -np.mean((predicted - y) ** 2))
    alpha = grid["alpha"][np.argmax(merit)]
    assert json.loads(fit["chosen"]) == {"alpha": alpha}
    assert_allclose(fit["predicted"], Ridge(alpha).fit(X, y).predict(X_test), atol=1e-4)


def test_a_pipelines_step_can_be_tuned_and_a_function_gets_its_own_arguments(tmp_path):
    (tmp_path / "my models.py").write_text(
        "from sklearn.decomposition import PCA\nfrom sklearn.linear_model import Ridge\n"
        "from sklearn.pipeline import make_pipeline\n"
        "def make(k):\n    return make_pipeline(PCA(k), Ridge())\n"
    )
    grid = {"k": [20], "ridge__alpha": [1e9, 7]}
    screen = small_screen()
    entry = {"estimator": f"{tmp_path}/my models.py:make", "grid": grid}
    fit = run_fit(study(tmp_path, screen, {"mine": entry}, protocol="strict"), "A", "mine", 1)
    X, X_test, y = by_hand(screen, fit)
    assert_allclose(fit["predicted"], Ridge(7).fit(X, y).predict(X_test), atol=1e-4)


def test_a_classifier_gives_probabilities(tmp_path):
    expression, response = small_screen()
    screen = expression, response.assign(AUC=(response.AUC > 7) * 1)
    plan = study(
        tmp_path, screen, {"logit": {"estimator": "sklearn.linear_model:LogisticRegression"}}
    )
    fit = run_fit(plan, "A", "logit", 1)
    X, X_test, y = by_hand(screen, fit)
    expected = LogisticRegression().fit(X, y).predict_proba(X_test)[:, 1]
    assert_allclose(fit["predicted"], expected, atol=1e-3)


def test_a_variant_is_the_built_in_method_at_its_own_settings(tmp_path):
    own = {"n_genes": 7, "lam": 0.5}
    plan = study(tmp_path / "a", methods={"small": {"method": "bayes_enet", **own}})
    plain = make_cohort(tmp_path / "b", *small_screen(), **own)
    variant, expected = run_fit(plan, "A", "small", 1), run_fit(plain, "A", "bayes_enet", 1)
    assert len(variant["genes"]) == 7
    for key in ("predicted", "half_widths"):
        assert_array_equal(variant[key], expected[key])


@pytest.mark.parametrize("entry", [TREES, {"method": "horseshoe", "horseshoe_sweeps": 50}])
def test_a_random_method_repeats_itself_and_its_own_seed_moves_no_fold(tmp_path, entry):
    plan = study(tmp_path, methods={"one": entry, "same": entry, "other": entry | {"seed": 2}})
    one, same, other = (run_fit(plan, "A", name, 1) for name in ("one", "same", "other"))
    assert_array_equal(one["predicted"], same["predicted"])
    assert_array_equal(one["cell_lines"], other["cell_lines"])
    assert not np.allclose(one["predicted"], other["predicted"])


def test_no_held_out_response_reaches_an_estimator_or_a_script(tmp_path):
    (tmp_path / "sum.py").write_text(
        "import sys, zlib\ntrain, test = (open(path, 'rb').read() for path in sys.argv[1:3])\n"
        "open(sys.argv[3], 'w').write(f'{zlib.crc32(train + test)}\\n' * (test.count(b'\\n') - 1))"
    )
    methods = {"svr": SVM | {"grid": {"C": [0.1, 10]}}, "sum": {"script": f"{tmp_path}/sum.py"}}
    expression, response = small_screen()
    plan = study(tmp_path / "before", (expression, response), methods)
    before = {name: run_fit(plan, "A", name, 1) for name in methods}
    response.loc[response.cell_line.isin(before["svr"]["cell_lines"]), "AUC"] *= -3
    plan = study(tmp_path / "after", (expression, response), methods)
    for name, fit in before.items():
        assert_array_equal(run_fit(plan, "A", name, 1)["predicted"], fit["predicted"])


def test_a_scripts_path_and_params_stay_text(tmp_path):
    script = tmp_path / "it's $(touch x); mine.sh"
    script.write_text(
        '[ "$4" = \'note=a b; $HOME\' ] && tail -n +2 "$2" | cut -f 1,2 | tac >"$3"\n'
    )
    screen = small_screen()
    entry = {"script": str(script), "params": {"note": "a b; $HOME"}, "n_genes": 1}
    fit = run_fit(study(tmp_path, screen, {"first": entry}), "A", "first", 1)
    assert_allclose(fit["predicted"], by_hand(screen, fit, 1)[1][:, 0], atol=1e-5)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return np.zeros(len(X) - 1)", "it gave 14 predictions for 15 lines"),
        ("return np.zeros((len(X), 2))", "it gave 30 predictions for 15 lines"),
        ("return np.r_[np.nan, np.zeros(len(X) - 1)]", "1 of its 15 predictions are NaN"),
        ("return 1 / 0", "ZeroDivisionError"),
        ("raise SystemExit(0)", "SystemExit"),
    ],
)
def test_a_failure_names_the_method_the_drug_and_the_fold(tmp_path, body, cause):
    plan = study(tmp_path, methods=in_file(tmp_path, body))
    with pytest.raises(MethodError, match=f"'mine' failed for B, fold 3: {cause}"):
        run_fit(plan, "B", "mine", 3)
    assert not plan.out.fit("B", 3, "mine").exists()


@pytest.mark.parametrize(
    ("code", "cause"),
    [("echo no memory >&2; exit 3", "status 3.*\nno memory"), ("", "wrote nothing")],
)
def test_a_script_that_fails_is_quoted(tmp_path, code, cause):
    (tmp_path / "fails.sh").write_text(code)
    plan = study(tmp_path, methods={"mine": {"script": f"{tmp_path}/fails.sh"}})
    with pytest.raises(MethodError, match=cause):
        run_fit(plan, "A", "mine", 1)


def test_an_estimator_that_does_not_converge_says_so(tmp_path):
    params = {"alpha": 1e-4, "max_iter": 1}
    entry = {"estimator": "sklearn.linear_model:Lasso", "params": params}
    fit = run_fit(study(tmp_path, methods={"lasso": entry}), "A", "lasso", 1)
    assert (fit["converged"], "did not converge" in fit["warning"]) == (False, True)


@pytest.mark.parametrize(
    "text",
    [
        "1\n2.5\n-3e0\n",
        "predicted\r\n1\r\n2.5\r\n-3\r\n\r\n",
        ",0\n0,1\n1,2.5\n2,-3\n",  # pandas
        "cell_line\t0\n697\t-3\nK 562\t2.5\nA,1\t1\n",
        '"","s1"\n"697",-3\n"A,1",1\n"K 562",2.5\n',  # R's write.csv
        '"x"\n"1" 1\n"2" 2.5\n"3" -3\n',  # and write.table
    ],
)
def test_predictions_are_read_as_programs_write_them(text):
    assert read_predictions(text, ["A,1", "K 562", "697"]).tolist() == [1, 2.5, -3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\n2\n", "2 predictions for 3"),
        ("0\n1\n2\n3\n", "4 predictions for 3"),
        ("NA\n2\n3\n", "1 of its 3 predictions are NaN"),
        ("a\t1\nb\t2\nd\t3\n", "not the test lines"),
        ("2\t1\n1\t2\n3\t3\n", "not the test lines"),
        ("1,5\n2,5\n3,5\n", "not the test lines"),
    ],
)
def test_predictions_that_may_be_misread_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_predictions(text, ["a", "b", "c"])


@pytest.mark.parametrize(
    ("methods", "cause"),
    [
        ({"a b": SVM}, "only letters, digits"),
        ({"Ridge": SVM}, "that name is taken"),
        ({"x": SVM, "X": SVM}, "that name is taken"),
        ({"x": {}}, "just one of"),
        ({"x": SVM | {"script": "a.R"}}, "just one of"),
        ({"x": SVM | {"parms": {}}}, "Did you mean 'params'"),
        ({"x": SVM | {"conda": "a.yaml"}}, "Unknown key 'conda'"),
        ({"x": SVM | {"grid": {"C": 1}}}, "Give a list"),
        ({"x": {"estimator": "sklearn.svm.SVR"}}, "as sklearn.svm:SVR"),
        ({"x": {"method": "bayes_net"}}, "Did you mean 'bayes_enet'"),
        ({"x": {"method": "ridge", "n_genes": 0}}, "'x' of `extra_methods`.*`n_genes` is 0"),
        ({"x": {"method": "ridge", "n_folds": 5}}, "cannot change 'n_folds'"),
        ({"x": {"method": "bayes_enet", "protocol": "strict"}}, "cannot change 'protocol'"),
        ({"x": {"method": "tissue_mean"}}, "has no settings"),
    ],
)
def test_an_entry_that_is_not_valid_is_refused(methods, cause):
    with pytest.raises(InputError, match=cause):
        FitCatalog.of(load_settings({"extra_methods": methods}))


def test_the_fingerprint_follows_the_code_and_not_its_path(tmp_path, monkeypatch):
    def fingerprint(methods):
        catalog = FitCatalog(plan.out, plan.settings | {"extra_methods": methods})
        return catalog.fit_fingerprint("A", "mine")

    plan, imported = study(tmp_path, methods={}), {"mine": {"estimator": "mine:Mine"}}
    (moved := tmp_path / "moved").mkdir()
    monkeypatch.syspath_prepend(moved)
    first = fingerprint(in_file(tmp_path, "return X[:, 0]"))
    assert fingerprint(in_file(moved, "return X[:, 0]")) == first
    by_import = fingerprint(imported)
    assert fingerprint(in_file(moved, "return X[:, 1]")) != first
    assert fingerprint(imported) != by_import
    with pytest.raises(InputError, match=re.escape(f"needs {tmp_path}/gone.R")):
        fingerprint({"mine": {"script": f"{tmp_path}/gone.R"}})


def test_noise_that_clones_share_is_not_predicted_in_any_repeat(tmp_path):
    nearest = {"estimator": "sklearn.neighbors:KNeighborsRegressor", "params": {"n_neighbors": 2}}
    config = {"methods": "nearest", "protocol": "screen", "repeats": 3, "n_genes": 200}
    verdicts = {}
    for groups in ("patient", "ignore"):
        plan = make_cohort(
            tmp_path / groups, *clone_screen(), extra_methods={"nearest": nearest}, groups=groups,
            batches="ignore", **config,
        )  # fmt: skip
        verdicts[groups] = set(scored(plan, "nearest").verdict)
    assert "predictable" in verdicts["ignore"] - verdicts["patient"]
