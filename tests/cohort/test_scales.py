"""Expression and responses reach the models on the right scale, or are refused."""

import numpy as np
import pandas as pd
import pytest
from helpers import cohort_frames, make_cohort, run_fit, small_screen, text_cohort
from numpy.testing import assert_allclose

from drugscreen.core.notes import InputError
from drugscreen.samples.predict import predict
from drugscreen.samples.stored_models import load_models

NOISE, LONG = small_screen(("A", "B", "C", "D"), genes=300)
LOGGED = NOISE.add(np.linspace(-2, 5, 300), axis=0)
TPM = 2**LOGGED / (2**LOGGED).sum() * 1e6
DEPTH = np.geomspace(0.3, 10, 45)
WIDE = LONG.pivot(index="cell_line", columns="drug", values="AUC")


def expression_of(folder, given, **config):
    return cohort_frames(make_cohort(folder, given, LONG, **config))[0][given.columns]


@pytest.mark.parametrize("setting", [None, True])
def test_tpm_is_logged_once_and_each_sample_by_itself(tmp_path, setting):
    logged = np.log2(1 + TPM)
    assert_allclose(expression_of(tmp_path, TPM, log_expression=setting), logged, rtol=1e-5)
    mixed = logged.iloc[:, :40].join(TPM.iloc[:, 40:])
    assert_allclose(expression_of(tmp_path, mixed), logged, rtol=1e-5)


def test_logged_expression_is_not_logged_again(tmp_path):
    logged = small_screen(genes=1000)[0]
    assert_allclose(expression_of(tmp_path, logged, log_expression=True), logged, rtol=1e-5)


def test_false_takes_the_values_as_they_are_and_says_so(tmp_path):
    assert_allclose(expression_of(tmp_path, TPM, log_expression=False), TPM, rtol=1e-5)
    raw = LONG.assign(IC50=np.exp(LONG.AUC)).drop(columns="AUC")
    plan = make_cohort(tmp_path, TPM, raw, log_expression=False, log_response=False)
    for key in ("log_expression", "log_response"):
        assert f"{key}=false leaves it so" in plan.out.check.read_text()


def test_values_that_cannot_be_logged_are_refused(tmp_path):
    with pytest.raises(InputError, match="negative values"):
        expression_of(tmp_path, LOGGED - 7, log_expression=True)
    with pytest.raises(InputError, match="have no logarithm"):
        expression_of(tmp_path, TPM - 500)


@pytest.mark.parametrize("setting", [None, True])
@pytest.mark.parametrize("decimals", [0, 2], ids=["counts", "estimated counts"])
def test_depth_leaves_no_trace(tmp_path, decimals, setting):
    found = expression_of(tmp_path, (TPM * DEPTH).round(decimals), log_expression=setting)
    shifts = (found - np.log2(1 + TPM)).median()
    assert np.ptp(shifts) < 0.6 < np.ptp(np.log2(DEPTH)) / 8
    assert abs(np.corrcoef(shifts, np.log(DEPTH))[0, 1]) < 0.3


def test_a_new_samples_depth_does_not_move_its_prediction(tmp_path):
    plan = make_cohort(tmp_path, (TPM * DEPTH).round(), LONG)
    run_fit(plan, "A", "ridge")
    predicted = []
    for depth in (1, 30):
        (TPM.iloc[:, :1] * depth).round().to_csv(tmp_path / "new.csv")
        table = predict(load_models(plan.out.models), tmp_path / "new.csv").table
        predicted.append(table.predicted[0])
    assert predicted == pytest.approx([predicted[0]] * 2, abs=0.01)
    assert predicted[0] == pytest.approx(LONG.AUC[0], abs=1)


def test_a_placeholder_in_expression_is_named(tmp_path):
    given = LOGGED.copy()
    given.loc["G3", "LINE-2_BONE"] = -999
    with pytest.raises(InputError, match="-999 at G3, LINE-2_BONE"):
        expression_of(tmp_path, given)


@pytest.mark.parametrize(
    ("heading", "is_logged"), [("IC50", True), ("score", True), ("AUC", False)]
)
def test_a_concentration_is_known_by_its_name_or_else_its_spread(tmp_path, heading, is_logged):
    raw = np.exp(2 * (WIDE - 7))
    response = raw.reset_index().melt("cell_line", value_name=heading)
    plan = make_cohort(tmp_path, LOGGED, response, response_column=heading)
    found = cohort_frames(plan)[1].loc[raw.index]
    assert_allclose(found, np.log(raw) if is_logged else raw, atol=1e-9)


def test_one_drug_in_percent_among_fractions_is_refused(tmp_path):
    fractions = WIDE / 10
    with pytest.raises(InputError, match="mix percent and fractions"):
        text_cohort(tmp_path, LOGGED, fractions.assign(B=100 * fractions.B).to_csv())


@pytest.mark.parametrize("heading", ["Mean", "all four"])
def test_the_mean_of_the_other_columns_is_no_drug(tmp_path, heading):
    with_mean = WIDE.assign(**{heading: WIDE.mean(axis=1).round(2)})
    found = cohort_frames(text_cohort(tmp_path, LOGGED, with_mean.to_csv()))[1]
    assert list(found) == list(WIDE)


def test_files_that_look_swapped_are_refused_until_the_genes_are_stated(tmp_path):
    genes = NOISE[:12].rename_axis(None).to_csv()
    drugs = pd.DataFrame(NOISE.T).add_prefix("drug ").to_csv()
    with pytest.raises(InputError, match="look swapped"):
        text_cohort(tmp_path, genes, drugs)
    assert len(text_cohort(tmp_path, genes, drugs, genes_in="rows").drug_ids()) == 300
