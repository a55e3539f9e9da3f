"""The study, `transfer` and `rank` on one engine: resuming, sharing fits, and holding out."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, small_screen
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from drugscreen.cohort.reference import Reference
from drugscreen.learn import engine
from drugscreen.learn.fitting import fit_folds
from drugscreen.learn.folded_cohort import FoldedCohort
from drugscreen.learn.hold_out import Folds, HoldOut, SampleMatches
from drugscreen.ranking.fitting import fit_fold, write_shared_genes
from drugscreen.ranking.order import rank_drugs
from drugscreen.ranking.reliability import judge_drugs
from drugscreen.store.tables import read_table
from drugscreen.transfer.preparation import prepare
from drugscreen.transfer.retraining import predict_fold

EXPRESSION, LONG = small_screen("ABC", lines=60)
SCREENED = LONG[LONG.cell_line.isin(EXPRESSION.columns[:45])].drop(index=[3, 4, 70])
NEW = EXPRESSION.iloc[:, 45:]


@pytest.fixture
def fitted(monkeypatch):
    """Where each fit was made. The one whose number is in `fail_at` is interrupted."""

    class Fitted(list):
        fail_at = None

    places, fit_method = Fitted(), engine.fit_method

    def counting(training, method, where):
        if len(places) == places.fail_at:
            raise KeyboardInterrupt
        places.append(where)
        return fit_method(training, method, where)

    monkeypatch.setattr(engine, "fit_method", counting)
    return places


def prepared(folder, samples=NEW, response=SCREENED, expression=EXPRESSION, **config):
    folder.mkdir(exist_ok=True)
    samples.to_csv(folder / "samples.csv")
    config = {"protocol": "screen", "methods": "ensemble", "harmonize": "none"} | config
    plan = make_cohort(
        folder, expression, response, new_expression=folder / "samples.csv", **config
    )
    prepare(plan.out, plan.settings)
    write_shared_genes(plan.out, plan.settings)
    return plan


def study(plan):
    fit_folds(plan.out, plan.settings, plan.folders(), plan.methods, [None, *plan.folds])
    return plan


def rank(plan):
    for fold in range(min(plan.n_folds, 5) + 1):
        fit_fold(plan.out, plan.settings, str(fold))
    judge_drugs(plan.out, plan.settings)
    rank_drugs(plan.out, plan.settings)
    return read_table(plan.out.ranking.table)


def transfer(plan):
    for fold in range(plan.n_folds + 1):
        predict_fold(plan.out, plan.settings, str(fold))
    parts = (read_table(plan.out.transfer.part(fold)) for fold in range(plan.n_folds + 1))
    return pd.concat(part for part in parts if len(part))


@pytest.mark.parametrize("target", [rank, transfer])
def test_an_interrupted_target_resumes_with_the_same_results(tmp_path, fitted, target):
    samples = EXPRESSION.iloc[:30, 30:]
    whole = target(prepared(tmp_path / "whole", samples))
    every_fit = sorted(fitted)
    assert len(every_fit) == 3 * 4
    fitted.clear()
    plan, fitted.fail_at = prepared(tmp_path / "cut", samples), 5
    with pytest.raises(KeyboardInterrupt):
        target(plan)
    fitted.fail_at = None
    assert_frame_equal(target(plan), whole)
    assert sorted(fitted) == every_fit


def test_transfer_is_refitted_for_other_samples_and_rank_for_other_genes(tmp_path, fitted):
    for target in (rank, transfer):
        target(prepared(tmp_path, NEW[:30]))
    fitted.clear()
    rank(prepared(tmp_path, NEW[:30] + 1))
    assert not fitted
    transfer(prepared(tmp_path, NEW[:30] + 1))
    assert len(fitted) == 3
    plan = prepared(tmp_path, NEW[5:35])
    rank(plan)
    assert len(fitted) == 3 + 12
    assert len(list(plan.out.ranking.of_fold(0).bases.iterdir())) == 1


@pytest.mark.parametrize("method", ["ensemble", "ridge_tuned"])
def test_rank_uses_the_studys_fits_and_gives_what_it_would_alone(tmp_path, fitted, method):
    alone = prepared(tmp_path / "alone", methods=method)
    expected, plan = rank(alone), study(prepared(tmp_path / "both", methods=method))
    fitted.clear()
    assert_frame_equal(rank(plan), expected)
    assert not fitted
    for key in ("predicted", "half_widths"):
        ours, theirs = (np.load(one.out.ranking.held_out)[key] for one in (plan, alone))
        assert_allclose(ours, theirs, equal_nan=False)


@pytest.mark.parametrize(
    ("difference", "refitted"),
    [
        ({"samples": NEW[:30]}, 3 * 4),
        ({"n_folds": 6}, 3 * 5),  # a ranking has five, so only the model of all lines serves
        ({"samples": EXPRESSION.iloc[:, 44:]}, 3),  # the study keeps no model of a fold's ensemble
    ],
)
def test_rank_fits_just_what_the_study_lacks(tmp_path, fitted, difference, refitted):
    expected = rank(prepared(tmp_path / "alone", **difference))
    plan = study(prepared(tmp_path / "both", **difference))
    fitted.clear()
    assert_frame_equal(rank(plan), expected)
    assert len(fitted) == refitted


def test_rank_does_not_use_a_studys_fit_of_other_settings(tmp_path, fitted):
    study(prepared(tmp_path))
    fitted.clear()
    rank(prepared(tmp_path, seed=2))
    assert len(fitted) == 3 * 4


@pytest.mark.parametrize("target", [rank, transfer])
def test_a_sample_that_may_be_lines_of_two_folds_is_hidden_from_both(tmp_path, target):
    """Its name is that of one line, and its DepMap id that of another."""
    ids = [f"ACH-{number:06}" for number in range(60)]
    id_of = dict(zip(EXPRESSION.columns, ids, strict=True))
    screen = SCREENED.assign(DepMap_ID=SCREENED.cell_line.map(id_of))
    plan = prepared(tmp_path, response=screen)
    cohort = FoldedCohort(plan.out)
    folds = cohort.folds("A", plan.settings)
    lines = [cohort.lines[folds == fold][0] for fold in (1, 2)]
    sample = NEW.iloc[:, :2].T.assign(cell_line=[lines[0], "new"], DepMap_ID=[id_of[lines[1]], ""])
    samples = sample.melt(["cell_line", "DepMap_ID"], value_name="expression").set_index("gene")

    def predicted(changed_lines):
        changed = screen.assign(AUC=screen.AUC.mask(screen.cell_line.isin(changed_lines), -20))
        table = target(prepared(tmp_path, samples, changed))
        return table.pivot(index="drug", columns="cell_line", values="predicted")

    usual, changed = predicted([]), predicted(lines)
    assert_allclose(changed[lines[0]], usual[lines[0]], atol=2e-3)  # a ranking is rounded
    assert not np.allclose(changed["new"], usual["new"], atol=0.01)


def test_a_sample_is_hidden_under_the_names_that_only_the_reference_links():
    """Sample 0 may be the reference's line 0, and that our line 1 or 2. Sample 1 is its line 1."""
    none = np.empty(0)
    reference = Reference(none, none, none, none, True, np.full(3, -1), np.array([[0, 1], [0, 2]]))
    folds = Folds(np.array([1, 2, 3, 1]), 3, reference)
    matches = SampleMatches(np.full(3, -1), np.empty((0, 2), int), np.array([[0, 0], [1, 1]]))
    assert list(folds.of_samples(matches)) == [3, 2, 0]
    assert folds.hiding(matches, np.array([0]), 3) == HoldOut(3, frozenset({1}))
    assert folds.hiding(matches, np.array([1]), 2) == HoldOut(2, reference_lines=frozenset({1}))
    assert folds.hiding(matches, np.array([2]), 0) == HoldOut()
