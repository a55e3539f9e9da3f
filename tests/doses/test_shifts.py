"""Curves compared with those of one line or treatment."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from plates import DOSES, repeats
from scipy import stats

from benchmarks.experiments import Design, shifts_of_a_file
from drugscreen import InputError

PARENT, CLONE = repeats([0.02, 0.05, 0.1], "parent"), repeats([0.06, 0.3, 0.35], "clone", seed=1)
BOTH = pd.concat([PARENT, CLONE])


def by_line(results, column):
    each = results.experiments
    return (each[column][each.cell_line == line].to_numpy() for line in ("clone", "parent"))


def test_a_lone_pair_has_students_paired_test(fitted):
    results = fitted(BOTH, compare_to="parent")
    (shift,) = results.shifts.itertuples()
    assert (shift.drug, shift.cell_line, shift.experiments, shift.paired) == ("X", "clone", 3, True)
    assert shift.fold_shift == pytest.approx(results.curves.ic50[1] / results.curves.ic50[0])
    wanted = stats.ttest_rel(*map(np.log, by_line(results, "ic50")))
    assert shift.p == shift.q == pytest.approx(wanted.pvalue, rel=0.03)
    assert_allclose(
        np.log([shift.fold_lower, shift.fold_upper]), wanted.confidence_interval(), 0.03
    )
    wanted = stats.ttest_rel(*by_line(results, "area"))
    assert_allclose([shift.area_lower, shift.area_upper], wanted.confidence_interval(), rtol=0.03)


def test_lines_on_other_days_have_the_unpaired_test(fitted):
    wells = pd.concat([PARENT, CLONE.assign(experiment=CLONE.experiment + 3)])
    results = fitted(wells, compare_to="parent")
    wanted = stats.ttest_ind(*map(np.log, by_line(results, "ic50")))
    assert not results.shifts.paired[0]
    assert results.shifts.p[0] == pytest.approx(wanted.pvalue, rel=0.05)


def test_only_the_shared_experiments_are_paired(fitted):
    shift = fitted(
        BOTH.query("cell_line == 'parent' or experiment < 3"), compare_to="parent"
    ).shifts
    assert shift.experiments[0] == 2
    assert shift.fold_shift[0] == pytest.approx(np.sqrt(3 * 6), rel=0.05)


@pytest.mark.parametrize("parents_days", [1, 3])
def test_one_experiment_gives_no_p(fitted, parents_days):
    wells = pd.concat([PARENT[PARENT.experiment <= parents_days], CLONE[CLONE.experiment == 1]])
    results = fitted(wells, compare_to="parent")
    assert results.shifts.filter(["p", "q", "emax_p", "area_p"]).isna().all(axis=None)
    assert results.shifts.filter(regex="_lower|_upper").isna().all(axis=None)
    assert 2.5 < results.shifts.fold_shift[0] < 4
    assert "have no p and no limits" in results.page.read_text()


def test_if_an_ic50_is_a_bound_so_is_the_shift(fitted):
    wells = pd.concat([PARENT, repeats([50, 90, 70], "clone"), repeats([60, 90, 1e4], "other")])
    shift = fitted(wells, compare_to="parent").shifts.iloc[0]
    assert (shift.fold_bound, shift.fold_upper) == (">", np.inf)
    assert shift.fold_shift == pytest.approx(10 / stats.gmean([0.02, 0.05, 0.1]), rel=0.05)
    assert shift.p < 0.05

    parent, other = fitted(wells, compare_to="clone").shifts.itertuples()
    assert (parent.fold_bound, parent.fold_lower) == ("<", 0)
    assert np.isnan([other.fold_shift, other.fold_lower, other.p]).all()
    assert np.isfinite(other.emax_difference)


def test_a_bound_that_allows_no_shift_is_no_evidence_of_one(fitted):
    short = repeats([1, 1, 1], "clone", doses=DOSES[5:])
    shift = fitted(pd.concat([repeats([1, 1.1, 0.9], "parent"), short]), compare_to="parent").shifts
    assert (shift.fold_bound[0], shift.p[0]) == (">", 1)
    assert np.isnan(shift.emax_difference[0])


def test_a_drug_is_compared_with_itself_plus_a_second(fitted):
    wells = pd.concat([PARENT.assign(drug2=""), CLONE.assign(cell_line="parent", drug2="Y")])
    (shift,) = fitted(wells, compare_to="x+y").shifts.itertuples()
    assert (shift.drug, shift.cell_line, shift.compared_to) == ("X", "parent", "X + Y")
    assert shift.fold_shift == pytest.approx(1 / stats.gmean([3, 6, 3.5]), rel=0.05)


def test_doses_in_different_units_give_no_shift(fitted):
    wells = pd.concat([PARENT.assign(unit="uM"), PARENT.assign(drug="Y", unit="ug/mL")])
    results = fitted(wells.rename(columns={"dose_uM": "dose"}), compare_to="X")
    assert results.shifts[["fold_shift", "area_difference"]].isna().all(axis=None)
    assert "their doses are in different units" in results.page.read_text()


def test_a_drug_that_the_reference_lacks_is_named(fitted, caplog):
    assert len(fitted(pd.concat([BOTH, CLONE.assign(drug="Y")]), compare_to="parent").shifts) == 1
    assert "'parent' has no curve for 'Y'" in caplog.text


@pytest.mark.parametrize(
    ("wells", "name", "message"),
    [
        (BOTH, "parnet", "Did you mean 'parent'"),
        (BOTH.replace("parent", "p53+/+"), "p53-/-", "no curve is of"),
        (BOTH.replace("clone", "X"), "X", "rename one"),
        (PARENT, "parent", "no other curve has the same drug"),
    ],
)
def test_a_name_that_gives_no_comparison_is_refused_and_nothing_is_written(
    fitted, tmp_path, wells, name, message
):
    with pytest.raises(InputError, match=message):
        fitted(wells, compare_to=name)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("same_days", [True, False])
def test_equal_lines_seldom_differ_and_a_fourfold_shift_is_found(same_days):
    design = Design(drugs=1200, lines=3, folds=(1, 1, 4), same_days=same_days)
    shifts = shifts_of_a_file(design, seed=1000)
    called = (shifts.p < 0.05).groupby(shifts.true).mean()
    assert called[1] <= 0.07
    assert called[4] >= 0.85
    assert_allclose(shifts.q, stats.false_discovery_control(shifts.p))
