"""The study, `transfer` and `rank` on one engine: what each holds out."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, small_screen
from numpy.testing import assert_allclose

from drugscreen.cohort.stored import Reference
from drugscreen.core.notes import InputError
from drugscreen.models.folds import FoldedCohort, Folds, HoldOut, SampleMatches
from drugscreen.samples.fitting import fit_fold, predict_fold, write_shared_genes
from drugscreen.samples.prepared import prepare
from drugscreen.samples.ranking import judge_drugs, rank_drugs
from drugscreen.store.tables import read_table

EXPRESSION, LONG = small_screen("ABC", lines=60)
SCREENED = LONG[LONG.cell_line.isin(EXPRESSION.columns[:45])].drop(index=[3, 4, 70])
NEW = EXPRESSION.iloc[:, 45:]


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


def rank(plan):
    for fold in range(min(plan.n_folds, 5) + 1):
        fit_fold(plan.out, plan.settings, fold, plan.out.ranking.models_of(fold))
    judge_drugs(plan.out, plan.settings)
    rank_drugs(plan.out, plan.settings)
    return read_table(plan.out.ranking.table)


def transfer(plan):
    for fold in range(plan.n_folds + 1):
        predict_fold(plan.out, plan.settings, fold)
    parts = (read_table(plan.out.transfer.part(fold)) for fold in range(plan.n_folds + 1))
    return pd.concat(part for part in parts if len(part))


@pytest.mark.parametrize("change", [{"samples": NEW[5:35]}, {"seed": 2}])
def test_rank_refuses_models_of_other_genes_or_settings(tmp_path, change):
    rank(prepared(tmp_path, NEW[:30]))
    plan = prepared(tmp_path, **{"samples": NEW[:30]} | change)
    with pytest.raises(InputError, match="--forcerun rank_fit"):
        judge_drugs(plan.out, plan.settings)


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
    alike = np.array([[0, 1], [0, 2]])
    reference = Reference(none, none, none, none, True, np.full(3, -1), alike, none)
    folds = Folds(np.array([1, 2, 3, 1]), 3, reference)
    matches = SampleMatches(np.full(3, -1), np.empty((0, 2), int), np.array([[0, 0], [1, 1]]))
    assert list(folds.of_samples(matches)) == [3, 2, 0]
    assert folds.hiding(matches, np.array([0]), 3) == HoldOut(3, frozenset({1}))
    assert folds.hiding(matches, np.array([1]), 2) == HoldOut(2, reference_lines=frozenset({1}))
    assert folds.hiding(matches, np.array([2]), 0) == HoldOut()
