"""The wells of ../shared/cases, against the results that its README gives."""

import pytest

from drugscreen.core.notes import InputError

TWO_CURVES = {("Alpha", "KW-1"): 0.05, ("Beta", "KW-1"): 0.8}
IC50S = {
    "decimal-comma-in-a-map": TWO_CURVES,
    "minus-log-doses": TWO_CURVES,
    "medium-at-dose-zero": TWO_CURVES,
    "buffer-in-the-edge-wells": TWO_CURVES,
    "repeat-in-the-sheet-name": TWO_CURVES,
    "experiment-column": TWO_CURVES,
    "error-cells": TWO_CURVES,
    "two-columns": {("unnamed", "unnamed"): 0.05},
    "prism-table": {("Alpha", "unnamed"): 0.05, ("Beta", "unnamed"): 0.8},
    "stacked-plates": TWO_CURVES | {("Alpha", "MS-2"): 0.2, ("Beta", "MS-2"): 3.2},
    "merged-cells": {("Alpha [24]", "KW-1"): 0.8, ("Alpha [72]", "KW-1"): 0.05},
}


@pytest.fixture
def case(shared, fitted):
    return lambda name, **config: fitted(next((shared / "cases/wells" / name).iterdir()), **config)


def ic50s(results):
    return results.curves.set_index(["drug", "cell_line"]).ic50.to_dict()


@pytest.mark.parametrize("name", IC50S)
def test_the_curves(case, name):
    assert ic50s(case(name)) == pytest.approx(IC50S[name], rel=0.1)


def test_thousands_in_doses(case):
    with pytest.raises(InputError, match="'1,000' is ambiguous"):
        case("thousands-in-doses")
    results = case("thousands-in-doses", decimal="point")
    assert ic50s(results) == pytest.approx(TWO_CURVES, rel=0.1)
    assert set(results.curves.highest_dose) == {10}


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("buffer-in-the-edge-wells", "8 wells of 'PBS'"),
        ("error-cells", "3 cells hold errors, and are read as empty: '#DIV/0! in data!E6'"),
    ],
)
def test_what_is_said(case, caplog, name, said):
    case(name)
    assert said in caplog.text


def test_buffer_is_no_vehicle(case):
    assert list(case("buffer-in-the-edge-wells").plates.live_wells) == [16]


def test_a_top_dose_that_agrees_is_no_outlier(case):
    (curve,) = case("top-dose-agrees").curves.itertuples()
    assert (curve.outliers, curve.ic50_bound) == (0, "")
    assert 3 < curve.ic50 < 10


def test_logarithms_under_a_plain_heading_are_refused(case):
    with pytest.raises(InputError, match="look like logarithms"):
        case("log-doses-under-a-plain-heading")
