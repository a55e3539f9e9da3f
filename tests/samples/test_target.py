"""The target `transfer`."""

import numpy as np
import pandas as pd
import pytest
from helpers import SMALL, clone_screen, make_cohort, run_fit, small_screen, snakemake, write_inputs
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.metrics import r2_score, roc_auc_score

from drugscreen.core.statistics import auroc
from drugscreen.report.page import transfer_section
from drugscreen.samples.fitting import predict_fold
from drugscreen.samples.prepared import prepare
from drugscreen.samples.scores import _shared_evidence, score_transfer
from drugscreen.store.files import read_json
from drugscreen.store.tables import read_table

EXPRESSION, LONG = small_screen(("17-AAG", "B"), lines=120)
SEEN = LONG.cell_line.isin(EXPRESSION.columns[:70])
NEW = EXPRESSION.iloc[:, 40:]  # 30 of them are training lines


def transfer(folder, response=None, new=NEW, training=LONG[SEEN], **config):
    folder.mkdir(exist_ok=True)
    new.to_csv(folder / "new.csv")
    if response is not None:
        response.to_csv(folder / "new_response.csv", index=False)
        config["new_response"] = folder / "new_response.csv"
    config = {"methods": "ridge", "new_expression": folder / "new.csv"} | config
    plan = make_cohort(folder, EXPRESSION, training, **config)
    prepare(plan.out, plan.settings)
    for fold in range(4):
        predict_fold(plan.out, plan.settings, fold)
    score_transfer(plan.out, plan.settings)
    out = plan.out.transfer
    return (
        plan,
        read_table(out.predictions),
        read_table(out.scores),
        read_json(out.notes)["notes"],
    )


def test_a_training_line_is_predicted_by_the_fold_that_held_it_out(tmp_path):
    plan, table, scores, _ = transfer(tmp_path, LONG, NEW.rename(columns=str.lower))
    table = table[table.drug == "B"].set_index(table.cell_line[table.drug == "B"].str.upper())
    assert table.fold.notna().sum() == 30
    for fold in (1, 2, 3):
        fit = run_fit(plan, "B", "ridge", fold)
        own = table.predicted[table.fold == fold]
        assert_allclose(own, pd.Series(fit["predicted"], fit["cell_lines"])[own.index])
    y, row = LONG[LONG.drug == "B"].set_index("cell_line").AUC[table.index], scores.iloc[1]
    test = stats.pearsonr(y, table.predicted)
    assert (row.n, row.shared_lines, row.agreement) == pytest.approx((80, 30, 1))
    assert (row.r, row.lower, row.upper) == pytest.approx(
        (test.statistic, *test.confidence_interval())
    )
    assert row.r2 == pytest.approx(r2_score(y, table.predicted))


@pytest.mark.parametrize("protocol", ["screen", "strict"])
def test_no_response_of_a_sample_touches_its_prediction(tmp_path, protocol):
    """One sample is a training line that lacks drug B, and one is only in the reference."""
    lines = list(NEW.columns[[0, -1]])
    config = {"methods": "ensemble", "protocol": protocol, "reference": tmp_path / "reference.csv"}

    def predicted(changed_lines):
        changed = LONG.assign(AUC=LONG.AUC.mask(LONG.cell_line.isin(changed_lines), -20))
        changed.to_csv(config["reference"], index=False)
        training = changed[SEEN & ~((LONG.cell_line == lines[0]) & (LONG.drug == "B"))]
        return (
            transfer(tmp_path, None, NEW[lines], training, **config)[1]
            .set_index("cell_line")
            .predicted
        )

    usual = predicted([])
    for line in lines:
        assert_array_equal(predicted([line])[line], usual[line])
    assert (predicted(NEW.columns[1:20]) != usual).all()


def test_opposite_directions_and_other_drug_names_on_fewer_genes(tmp_path):
    (tmp_path / "names.csv").write_text('DRUG_NAME,SYNONYMS\nTanespimycin,"17-AAG, BMS-722782"\n')
    other = (
        LONG.assign(ActArea=40 - 3 * LONG.AUC).drop(columns="AUC").replace("17-AAG", "TANESPIMYCIN")
    )
    given = {"new": 2 * NEW[:25] - 30, "drug_aliases": tmp_path / "names.csv"}
    _, table, scores, notes = transfer(tmp_path, other, **given)
    assert (set(table.genes_missing), set(table.harmonized)) == ({0}, {"genes"})
    assert list(scores.new_drug) == ["TANESPIMYCIN", "B"]
    assert (scores[["r", "r2", "agreement"]] > 0.5).all(axis=None)
    assert set(scores.direction + " " + scores.units) == {"opposite standardised"}
    assert any("opposite ways" in note for note in notes)
    # With no names to go by, the shared lines show the direction.
    unnamed = other.pivot(index="cell_line", columns="drug", values="ActArea").reset_index()
    assert_allclose(transfer(tmp_path, unnamed, **given)[2].r, scores.r)


def test_a_minus_log_ic50_is_scored_the_right_way_round(tmp_path):
    training = LONG[SEEN].rename(columns={"AUC": "ln IC50"})
    scores = transfer(tmp_path, LONG.assign(NLOGGI50=-LONG.AUC).drop(columns="AUC"), NEW, training)[
        2
    ]
    assert set(scores.direction) == {"opposite"}
    assert scores.r.min() > 0.7


def test_an_unnamed_measure_is_not_taken_to_have_the_training_units(tmp_path):
    unnamed = (10 * LONG.pivot(index="cell_line", columns="drug", values="AUC")).reset_index()
    scores = transfer(tmp_path, unnamed)[2]
    assert set(scores.units) == {"standardised"}
    assert scores.r2.min() > 0.5


def test_unrelated_screens_seldom_show_a_direction_though_their_drugs_are_alike():
    rng, partner = np.random.default_rng(0), np.arange(25)

    def screen():
        return rng.normal(size=25) + rng.normal(0, 0.5, (30, 25))

    shown = [
        _shared_evidence(list(zip(screen(), screen(), strict=True)), partner) for _ in range(500)
    ]
    assert np.std(shown) == pytest.approx(1, abs=0.1)
    assert np.mean(np.abs(shown) > 3) < 0.01


def test_the_headline_names_a_drug_that_is_predicted_backwards(tmp_path):
    turned = LONG.assign(AUC=LONG.AUC.mask(LONG.drug == "B", 14 - LONG.AUC))
    plan = transfer(tmp_path, turned)[0]
    assert "significantly backwards: 'B'." in transfer_section(plan.out, plan.settings)["finding"]


def test_a_two_class_outcome_is_scored_by_auroc(tmp_path):
    y = LONG[LONG.drug == "B"].set_index("cell_line").AUC[NEW.columns] < 7
    outcome = y.astype(int).rename("sensitive").rename_axis("patient").reset_index()
    _, table, scores, _ = transfer(tmp_path, outcome, drugs="B")
    assert scores.auroc[0] == pytest.approx(roc_auc_score(y, -table.predicted))
    assert 0.5 < scores.lower[0] < scores.auroc[0] < scores.upper[0] < 1


def test_delongs_error_is_the_aurocs_spread():
    rng, positive = np.random.default_rng(0), np.arange(60) < 20
    areas, errors = np.transpose(
        [auroc(positive + rng.normal(size=60), positive) for _ in range(2000)]
    )
    assert errors.mean() == pytest.approx(areas.std(), rel=0.05)


@pytest.mark.slow
def test_the_target_writes_its_tables_and_page_and_follows_its_files(tmp_path):
    config = SMALL | write_inputs(tmp_path, EXPRESSION, LONG[SEEN]) | {"methods": "ridge"}
    assert "Set `new_expression`" in snakemake(tmp_path, "transfer", ok=False, **config)
    NEW.to_csv(tmp_path / "new.csv")
    LONG.to_csv(tmp_path / "measured.csv", index=False)
    config |= {"new_expression": "new.csv", "new_response": "measured.csv"}
    snakemake(tmp_path, "transfer", **config)
    assert (
        "Ridge reaches a mean r of 0.8" in (tmp_path / "results/transfer/report.html").read_text()
    )
    assert "Nothing to be done" in snakemake(tmp_path, "transfer", **config)
    assert "rule transfer_fit" in snakemake(tmp_path, "transfer", "-n", lam=3, **config)


def test_one_patients_samples_are_scored_as_one(tmp_path):
    new, response = clone_screen(distance=2, drugs=1, genes=40)
    response["drug"] = "B"
    _, table, scores, _ = transfer(tmp_path, response, new, harmonize="none")
    by_patient = table[table.drug == "B"].merge(response).groupby("patient")[["predicted", "AUC"]]
    test, row = stats.pearsonr(*by_patient.mean().to_numpy().T), scores.iloc[0]
    assert (row.n, row.samples) == (15, 45)
    assert (row.r, row.lower, row.upper) == pytest.approx(
        (test.statistic, *test.confidence_interval())
    )


@pytest.mark.parametrize(("copies", "units"), [(1, 45), (15, 30)])
def test_near_twins_count_once_only_if_they_are_many(tmp_path, copies, units):
    new, response = clone_screen(45, 1, drugs=1, genes=40)
    new.iloc[:, :copies] = new.iloc[:, -copies:].to_numpy() + 0.01
    response = response.assign(drug="B").drop(columns="patient")
    assert transfer(tmp_path, response, new, harmonize="none")[2].n[0] == units
