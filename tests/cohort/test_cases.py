"""The inputs of ../shared/cases, against the results that its README gives."""

import numpy as np
import pandas as pd
import pytest
from helpers import cohort_frames, make_cohort
from numpy.testing import assert_allclose

from drugscreen.cohort.stored import Cohort
from drugscreen.core.notes import InputError


@pytest.fixture
def case(shared, tmp_path):
    def read(name, **config):
        """The features, the responses, what `check` says, and the screen as pandas reads it."""
        files = {path.stem: str(path) for path in (shared / "cases" / name).iterdir()}
        plan = make_cohort(tmp_path, **files, **config, methods="ridge", n_folds=2)
        return *cohort_frames(plan), plan.out.check.read_text(), pd.read_csv(files["response"])

    return read


def assert_responses(found, wanted):
    assert found.shape == wanted.shape
    assert_allclose(found, wanted.loc[found.index, found.columns], atol=1e-9)


def wide(table, values):
    return table.pivot(index="cell_line", columns="drug", values=values)


def areas(table):
    def area(curve):
        log_dose = np.log10(curve.dose)
        return np.trapezoid((1 - curve.viability).clip(0, 1), log_dose) / np.ptp(log_dose)

    curves = table.sort_values("dose").groupby(["cell_line", "drug"])[["dose", "viability"]]
    return curves.apply(area).unstack()


def test_a_column_of_units(case):
    _, y, said, table = case("ic50-unit-column")
    table["micromolar"] = table.IC50 / table.unit.map({"nM": 1000, "uM": 1})
    assert_responses(y, np.log(wide(table, "micromolar")))
    assert "unit 'unit'" in said


def test_a_second_drug(case):
    _, y, _, table = case("second-drug-column", min_lines=20)
    assert sorted(y) == ["Alpha", "Alpha + Gamma", "Beta"]
    table["drug"] += (" + " + table.drug2).fillna("")
    assert_responses(y, wide(table, "AUC"))


def test_failed_rows(case):
    _, y, said, table = case("failed-qc")
    assert_responses(y, wide(table[table.qc == "PASS"], "AUC"))
    assert "10 rows failed" in said


def test_notes_and_passage(case):
    _, y, said, table = case("notes-and-passage")
    assert_responses(y, table.set_index("cell_line")[["Alpha", "Beta"]])
    assert "note 'Passage', 'Notes'" in said


def test_swapped_files(case):
    with pytest.raises(InputError, match="look swapped"):
        case("swapped-files")


def test_a_minus_sign_turns_the_measure_round(shared, tmp_path):
    files = {path.stem: path for path in (shared / "cases/minus-log-ic50").iterdir()}
    assert Cohort(make_cohort(tmp_path, **files).out).description.measure.sensitive == "high"


@pytest.mark.parametrize(
    ("name", "mutated"),
    [
        ("harmless-variants", {"BRAF": 10}),
        ("mutation-flag-column", {"BRAF": 10, "KRAS": 14}),
        ("mutation-words", {"BRAF": 10, "KRAS": 14}),
    ],
)
def test_mutations(case, name, mutated):
    features = case(name)[0]
    for gene, lines in mutated.items():
        counts = features.loc[f"{gene} [mutation]"].value_counts()
        assert counts.to_dict() == {1: lines, 0: 40 - lines}


def test_gistics_table(case, shared):
    features = case("gistic-table")[0].filter(like="[copy number]", axis=0)
    table = pd.read_csv(shared / "cases/gistic-table/copy_number.csv", sep="\t", index_col=0)
    assert features.shape == (12, 40)
    genes = features.index.str.removesuffix(" [copy number]")
    assert_allclose(features, table.loc[genes, features.columns])


def test_doses_with_their_units(case):
    _, y, _, table = case("dose-with-its-unit")
    number, unit = table.dose.str.split(expand=True).T.to_numpy()
    table["dose"] = number.astype(float) / np.where(unit == "nM", 1000, 1)
    assert sorted(set(table.dose)) == [0.001, 0.01, 0.1, 1, 10]
    assert_responses(y, areas(table))


def test_controls_without_a_dose(case):
    _, y, _, table = case("controls-without-a-dose")
    assert_responses(y, areas(table[table.drug != "DMSO"]))


def test_a_signal_is_divided_by_its_dose_zero(case):
    _, y, _, table = case("signal-with-dose-zero")
    controls = table[table.dose == 0].drop(columns="dose")
    table = table[table.dose > 0].merge(controls, on=["cell_line", "drug"], suffixes=("", "_0"))
    assert_responses(y, areas(table.assign(viability=table.value / table.value_0)))


def test_doses_as_columns(case):
    _, y, _, table = case("doses-as-columns")
    table = table.melt(["cell_line", "drug"], var_name="dose", value_name="viability")
    assert_responses(y, areas(table.astype({"dose": float})))
