"""A platform on which each gene has its own offset and gain."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, run_fit
from mirror import invented
from numpy.testing import assert_allclose

from drugscreen.core.notes import InputError
from drugscreen.samples.predict import predict
from drugscreen.samples.stored_models import load_models

NATIVE, AUC = invented(lines=400, genes=50, drugs=2)
OFFSETS, GAINS = np.random.default_rng(1).uniform([0, 0.6], [4, 1.1], (50, 2)).T
OTHER = NATIVE.mul(GAINS, axis=0).add(OFFSETS, axis=0)
PANEL, NEW = OTHER.iloc[:, 100:380], NATIVE.columns[380:]


@pytest.fixture(scope="module")
def predicted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bridge")
    screen = pd.DataFrame({"cell_line": AUC.index, "drug": "A", "AUC": AUC.Drug0})
    plan = make_cohort(folder, NATIVE.iloc[:, :100], screen[:100])
    run_fit(plan, "A", "ridge_tuned")

    def of(samples, panel=PANEL):
        samples.to_csv(folder / "new.csv")
        bridge = None if panel is None else folder / "bridge.csv"
        if bridge:
            panel.to_csv(bridge)
        models = load_models(plan.out.models)
        return predict(models, folder / "new.csv", bridge_expression=bridge).table

    return of


def test_one_sample_is_predicted_as_on_the_training_platform(predicted):
    native = predicted(NATIVE[NEW], None).predicted
    alone = pd.concat(predicted(OTHER[[name]]) for name in NEW[:5])
    unbridged = pd.concat(predicted(OTHER[[name]], None) for name in NEW[:5])
    errors = [np.abs(t.predicted.to_numpy() - native[:5]).mean() for t in (alone, unbridged)]
    assert errors[0] < 0.2 * native.std() < errors[1]
    assert set(alone.harmonized) == {"bridge"}
    together = predicted(OTHER[NEW])
    assert_allclose(together.predicted[:5], alone.predicted)
    assert not together.uses_cohort.any()


def test_each_gene_takes_the_training_lines_centre_and_spread(predicted):
    lines, z = NATIVE.iloc[:, :100], (OTHER[NEW].T - PANEL.T.mean()) / PANEL.T.std(ddof=0)
    by_hand = (lines.T.mean() + z * lines.T.std(ddof=0)).T
    assert_allclose(predicted(OTHER[NEW]).predicted, predicted(by_hand, None).predicted, rtol=1e-5)


def test_tpm_are_logged_and_a_sample_on_the_training_scale_is_left_alone(predicted):
    mixed = pd.concat([NATIVE[NEW[:1]], OTHER[NEW[1:2]], 2 ** OTHER[NEW[2:3]] - 1], axis=1)
    table = predicted(mixed, 2**PANEL - 1)
    assert list(table.harmonized) == ["none", "bridge", "log+bridge"]
    expected = [*predicted(NATIVE[NEW[:1]], None).predicted, *predicted(OTHER[NEW[1:3]]).predicted]
    assert_allclose(table.predicted, expected, rtol=1e-5)


def test_a_gene_that_the_bridge_cannot_place_is_missing(predicted, caplog):
    panel = PANEL.drop("G1").copy()
    panel.loc["G2"] = 0.0
    assert list(predicted(OTHER[NEW[:1]], panel).genes_missing) == [2]
    assert "2 genes that it lacks, or holds constant" in caplog.text


@pytest.mark.parametrize(
    ("panel", "said"),
    [
        (PANEL.iloc[:, :6], "has 6 samples"),
        (PANEL.add_prefix("x", axis=0), "^In `bridge_expression`.*none of the models' genes"),
        (PANEL * 0, "has none of the genes"),
    ],
)
def test_a_useless_bridge_is_refused(predicted, panel, said):
    with pytest.raises(InputError, match=said):
        predicted(OTHER[NEW[:1]], panel)
