"""Wells that agree with each other and not with the curve, and the ICs that a curve reaches."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plates import DOSES, repeats

ICS = [f"ic{percent}" for percent in range(10, 100, 10)]
LOW_TO_HIGH = np.sort(DOSES)


def triplicates(means, as_experiments=False):
    wells = repeats([1], doses=LOW_TO_HIGH, wells=3)
    noise = np.random.default_rng(0).normal(0, 0.01, len(wells))
    experiment = wells.index % 3 if as_experiments else 1
    return wells.assign(viability=np.repeat(means, 3) + noise, experiment=experiment)


def test_the_shared_case(fitted, shared):
    (curve,) = fitted(shared / "cases/wells/top-dose-agrees/wells.csv").curves.itertuples()
    assert (curve.outliers, curve.ic50_bound, curve.misfit) == (0, "", "second phase")
    assert 3 < curve.ic50 < 10  # the wells are at 0.62 and 0.02


@pytest.mark.parametrize("as_experiments", [False, True])
@pytest.mark.parametrize(
    ("means", "misfit", "between"),
    [
        ([1, 0.95, 0.8, 0.68, 0.65, 0.65, 0.65, 0.65, 0.02], "second phase", 7),
        ([1, 1, 0.9, 0.7, 0.3, 0.1, 0.02, 0.02, 0.4], "rise", 3),
        ([1, 1.2, 1.5, 1.5, 1, 0.3, 0.05, 0, 0], "rise", 4),
    ],
    ids=["killed at the top dose", "precipitates", "stimulates"],
)
def test_wells_that_agree_are_kept(fitted, caplog, means, misfit, between, as_experiments):
    curve = fitted(triplicates(means, as_experiments)).curves.iloc[0]
    assert (curve.outliers, curve.misfit, curve.ic50_bound) == (0, misfit, "")
    low, high = LOW_TO_HIGH[between : between + 2]
    assert curve.ic50_lower <= low * 1.001 < curve.ic50 < high * 0.999 <= curve.ic50_upper
    assert curve.emax == pytest.approx(means[-1], abs=0.02)
    assert "the shape does not fit" in caplog.text


@pytest.mark.parametrize("dead", [1, 2])
def test_dead_wells_beside_a_live_one_are_still_outliers(fitted, dead):
    wells = triplicates(1 / (1 + LOW_TO_HIGH))
    wells.loc[3 : 2 + dead, "viability"] = 0
    curve = fitted(wells).curves.iloc[0]
    assert (curve.outliers, curve.misfit, curve.ic50) == (dead, "", pytest.approx(1, rel=0.05))


@pytest.mark.parametrize("ic50s", [[2], [1, 2, 4]])
def test_ics_are_given_as_far_as_the_curve_reaches(fitted, ic50s):
    found = fitted(repeats(ic50s, noise=0.001)).curves.loc[0, ICS].astype(float)
    odds = np.arange(1, 10) / np.arange(9, 0, -1)
    assert_allclose(found, np.where(max(ic50s) * odds <= 10, 2 * odds, np.nan), rtol=0.03)


def test_noise_has_no_ics(fitted):
    wells = repeats([1e9] * 300, wells=1, noise=0.08)
    curves = fitted(wells.assign(cell_line=wells.pop("experiment"))).curves
    assert curves.ic10.notna().mean() <= 0.05


def test_a_shape_that_does_not_fit_has_no_ec50_or_slope(fitted):
    curves = fitted(triplicates([1, 0.95, 0.8, 0.68, 0.65, 0.65, 0.65, 0.65, 0.02])).curves
    assert curves.filter(regex="^(ec50|slope)(_lower|_upper)?$|plateau").isna().all(axis=None)
    assert curves.ic50.notna().all()
