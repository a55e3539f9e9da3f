"""selected_genes.tsv, and that the fits read it."""

import numpy as np
import pytest
from helpers import cohort_frames, make_cohort, run_fit, small_screen
from numpy.testing import assert_allclose, assert_array_equal

from drugscreen.core.notes import InputError
from drugscreen.models import selection, training
from drugscreen.models.fitting import fit_folds
from drugscreen.store.files import read_npz
from drugscreen.store.tables import read_table

EXPRESSION, RESPONSE = small_screen(('A "1"\t', "B"))
EXPRESSION = EXPRESSION.rename({"G0": 'G"0\té', "G1": "NA1"})


@pytest.fixture
def plan(tmp_path):
    plan = make_cohort(tmp_path, EXPRESSION, RESPONSE)
    selection.select_genes(plan.out, plan.settings)
    return plan


def fit_from_table(plan, folder="B", fold=2):
    table = plan.out.selected_genes
    fit_folds(plan.out, plan.settings, [folder], ["ridge"], [fold], table)
    return read_npz(plan.out.fit(folder, fold, "ridge"))


def test_the_genes_are_those_most_correlated_in_the_training_lines(plan):
    table, (expression, responses) = read_table(plan.out.selected_genes), cohort_frames(plan)
    assert list(table.columns) == ["drug", "fold", "gene", "rank", "r"]
    assert len(table) == 2 * 3 * 20
    for (drug, fold), rows in table.groupby(["drug", "fold"]):
        (folder,) = plan.drug_ids_of(drug)
        fit = fit_from_table(plan, folder, int(fold))
        r = expression.T.drop(fit["cell_lines"]).corrwith(responses[drug])
        expected = r[r.abs().nlargest(20).index]
        assert list(rows.gene) == list(expected.index)
        assert list(rows["rank"]) == list(range(1, 21))
        assert_allclose(rows.r, expected, atol=1e-6)
        assert_array_equal(fit["coef"], run_fit(plan, folder, "ridge", int(fold))["coef"])


def test_a_fit_uses_the_tables_genes_and_selects_none_itself(plan, monkeypatch):
    monkeypatch.setattr(selection, "top_genes", lambda r, wanted: np.array([30, 31]))
    selection.select_genes(plan.out, plan.settings)
    monkeypatch.delattr(training, "correlations")
    assert list(fit_from_table(plan)["genes"]) == ["G30", "G31"]


def test_a_table_that_was_edited_or_is_of_other_data_is_refused(plan, tmp_path):
    table = plan.out.selected_genes
    written = table.read_bytes()
    table.write_bytes(written.replace(b"NA1", b"G39"))
    with pytest.raises(InputError, match=r"selected_genes.tsv does not have.*B, fold 2"):
        fit_from_table(plan)
    table.write_bytes(written)
    for changed in ({"seed": 2}, {"n_genes": 10}, {"protocol": "screen"}):
        with pytest.raises(InputError, match="does not have"):
            fit_from_table(make_cohort(tmp_path, EXPRESSION, RESPONSE, **changed))
    with pytest.raises(InputError, match="does not have"):
        fit_from_table(make_cohort(tmp_path, EXPRESSION, RESPONSE.assign(AUC=-RESPONSE.AUC)))
