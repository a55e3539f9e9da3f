"""The fitted curves, against the truth and against SciPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from benchmarks.simulated_curves import accuracy, simulated_curves
from drugscreen.doses import fit_kernel

DOSES = np.geomspace(0.001, 10, 9)


def hill(dose, top, bottom, ec50, slope):
    return bottom + (top - bottom) / (1 + (dose / ec50) ** slope)


def wells_of(viabilities, doses=DOSES):
    """A line for each row."""
    frame = pd.DataFrame(np.atleast_2d(viabilities)).rename(index="L{:04}".format)
    long = frame.stack().rename("viability").rename_axis(["cell_line", "dose"]).reset_index()
    return long.assign(dose=doses[long.dose], drug="X")


def test_every_figure_of_an_exact_curve(fitted):
    def true(dose):
        return hill(dose, 1, 0.2, 0.05, 1.3)

    curve = fitted(wells_of(true(DOSES.repeat(3)), DOSES.repeat(3))).curves.iloc[0]
    wanted = {
        "ic50": optimize.brentq(lambda dose: true(dose) - 0.5, 0.001, 10),
        "ec50": 0.05,
        "slope": 1.3,
        "plateau": 0.2,
        "emax": true(10),
        "fitted_area": integrate.quad(lambda x: 1 - true(10**x), -3, 1)[0] / 4,
        "area": np.trapezoid(1 - true(DOSES)) / 8,
    }
    assert curve[list(wanted)].to_dict() == pytest.approx(wanted, rel=0.005)
    assert (curve.fit, curve.ic50_bound) == ("sigmoid", "")


def test_without_outliers_the_fit_and_its_limits_are_those_of_least_squares(fitted):
    doses = DOSES.repeat(6)
    y = hill(doses, 1, 0.15, 0.1, 1.2) + np.random.default_rng(0).normal(0, 0.05, len(doses))
    curve = fitted(wells_of(y, doses)).curves.iloc[0]
    best, covariance = optimize.curve_fit(
        lambda dose, top, bottom, *logs: hill(dose, top, bottom, *np.exp(logs)),
        doses, y, (1, 0, -2, 0),
    )  # fmt: skip
    assert_allclose([curve.plateau, curve.ec50, curve.slope], [best[1], *np.exp(best[2:])], 0.02)
    half_widths = stats.t.ppf(0.975, len(y) - 4) * np.sqrt(np.diag(covariance))
    ours = np.log([curve.ec50_upper / curve.ec50, curve.slope_upper / curve.slope])
    assert_allclose(ours, half_widths[2:], rtol=0.1)


def test_with_dead_wells_ic50s_are_near_the_truth_and_their_limits_hold_it(fitted):
    wells, truth = simulated_curves(1000, seed=1)
    near, covered = accuracy(fitted(wells).curves, truth)
    assert near >= 0.95
    assert 0.9 <= covered <= 0.99


def test_a_dead_well_is_named_and_does_not_move_the_curve(fitted):
    y = hill(DOSES, 1, 0, 0.3, 1)
    results = fitted(wells_of([y, np.where(np.arange(9) == 2, 0, y)]))
    assert list(results.curves.outliers) == [0, 1]
    assert_allclose(results.curves.ic50, 0.3, rtol=0.03)


def test_an_ic50_beyond_the_doses_is_a_bound(fitted):
    rows = [hill(DOSES, 1, 0, ec50, 1) for ec50 in (30, 1e9, 0.0003, 1, 1)]
    rows.append(hill(DOSES, 1, 0.7, 0.1, 1))  # it falls within the doses, but never to a half
    curves = fitted(wells_of(rows)).curves.iloc[[0, 1, 2, 5]]
    assert list(curves.ic50_bound) == [">", ">", "<", ">"]
    assert list(curves.ic50) == [10, 10, 0.001, 10]
    assert list(curves.ic50_upper[curves.ic50_bound == ">"]) == [np.inf] * 3
    assert curves.ic50_lower.iloc[2] == 0
    assert curves.ec50.iloc[3] == pytest.approx(0.1, rel=0.1)


def test_noise_is_seldom_called_a_curve(fitted):
    curves = fitted(wells_of(np.random.default_rng(0).normal(1, 0.08, (1000, 9)))).curves
    assert (curves.p < 0.05).mean() <= 0.05
    assert curves.ec50[curves.fit == "flat"].isna().all()
    assert set(curves.ic50_bound) == {">"}


def test_two_doses_give_an_area_and_no_fit(fitted):
    curve = fitted(wells_of([1, 0.5], DOSES[:2])).curves.iloc[0]
    assert (curve.fit, curve.area, np.isnan(curve.ic50)) == ("too few doses", 0.25, True)


def test_a_fit_that_did_not_converge_says_so(fitted, monkeypatch, caplog):
    fit_all = fit_kernel.fit_all

    def stopped_early(*arguments):
        *results, converged, weights = fit_all(*arguments)
        return *results, converged * [1, 0], weights

    monkeypatch.setattr(fit_kernel, "fit_all", stopped_early)
    curves = fitted(wells_of([hill(DOSES, 1, 0, 0.3, 1)] * 2)).curves
    assert list(curves.fit) == ["sigmoid", "not converged"]
    assert "did not converge: 'L0001, X'" in caplog.text


def test_no_curve_depends_on_another_lines_wells(fitted):
    wells, _ = simulated_curves(20)
    changed = wells.assign(viability=wells.viability.mask(wells.cell_line != "L3", 0.9))
    before, after = (fitted(own).curves.query("cell_line == 'L3'") for own in (wells, changed))
    pd.testing.assert_frame_equal(before, after, check_exact=True)


def test_batches_change_no_curve(fitted, monkeypatch):
    wells = wells_of([hill(DOSES, 1, 0, 0.3, 1), hill(DOSES, 1, 0.2, 0.01, 2)])
    wells = pd.concat([wells, wells[::9].assign(drug="Y")])  # which has too few doses to fit
    whole = fitted(wells).curves
    monkeypatch.setattr("drugscreen.doses.experiments._BATCH", 1)
    pd.testing.assert_frame_equal(fitted(wells).curves, whole)
