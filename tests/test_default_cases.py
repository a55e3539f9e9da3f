"""The cases in ../shared/cases/defaults, each of which must be right with no setting to help."""

import numpy as np
import pytest
from helpers import cohort_frames, make_cohort, scored

import drugscreen
from drugscreen.cohort.stored import Cohort
from drugscreen.store.tables import read_table

TRUE_IC50 = 0.1


@pytest.fixture
def study(shared, tmp_path):
    def run(name, protocol="screen", methods="ridge_tuned"):
        files = {path.stem: path for path in (shared / "cases/defaults" / name).iterdir()}
        config = {"protocol": protocol, "methods": methods, "n_folds": 5, "n_genes": 1000}
        plan = make_cohort(tmp_path, **files, **config)
        return plan, scored(plan, methods)

    return run


@pytest.fixture
def curves(shared, tmp_path):
    def run(name, **config):
        wells = shared / "cases/defaults" / name / "wells.csv"
        return drugscreen.curves(wells, tmp_path, figure_drugs=[], **config)

    return run


def predictable(summary):
    return (summary.verdict == "predictable").sum()


def test_a_date_is_a_batch(study):
    plan, summary = study("batches-by-date")
    assert predictable(summary) <= 1
    assert Cohort(plan.out).relations.has_batches
    assert "within the batches of the column 'date'" in plan.out.check.read_text()


def test_the_papers_protocol_honours_patients(study):
    _, summary = study("patients-under-paper", "paper", "ridge")
    assert predictable(summary) <= 1
    assert set(summary.independent_lines) == {15}


def test_loose_clones_are_grouped(study):
    _, summary = study("loose-clones")
    assert predictable(summary) <= 1
    assert set(summary.independent_lines) == {15}


def test_counts_are_corrected_for_depth(study):
    plan, summary = study("counts-and-depth")
    assert predictable(summary) <= 1
    assert read_table(plan.out.associations).found.sum() <= 3


def test_a_raw_ic50_is_logged(study):
    plan, summary = study("raw-ic50")
    assert summary.r.min() > 0.7
    assert cohort_frames(plan)[1].min(axis=None) < 0


def test_a_placeholder_is_refused_and_its_cells_are_named(study):
    with pytest.raises(drugscreen.InputError, match=r"-999 at .*row \d+.*missing value"):
        study("minus-999")


def test_plates_of_one_flask_give_shifts_with_no_p_and_no_limits(curves):
    shifts = curves("plates-of-one-flask", compare_to="KW-1").shifts
    assert np.isfinite(shifts.fold_shift).all()
    assert shifts.filter(regex="^[pq]$|_p$|_lower|_upper").isna().all(axis=None)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("doses-are-logarithms", r"look like logarithms.*`log10 dose \(nM\)`"),
        ("signal-of-death", "the signal rises with the dose"),
        ("vehicle-in-two-clusters", "vehicle wells .* two separate clusters"),
    ],
)
def test_wells_that_make_no_sense_are_refused(curves, name, cause):
    with pytest.raises(drugscreen.InputError, match=cause):
        curves(name)


def test_a_dry_edge_does_not_set_the_level_of_the_inner_wells(curves):
    assert list(curves("dry-edge").curves.ic50) == pytest.approx([TRUE_IC50], rel=0.05)
