"""Normalising, GR values, and the plates' quality."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from plates import BLANK, DOSES, LIVE, by_curve, ic50s_of, plates

from drugscreen.core.notes import InputError

IC50S = ic50s_of(["a", "b", "c"], "ABCD")
NOISY = plates(IC50S, noise=0.03)


def test_each_plate_is_normalised_to_its_own_controls(fitted):
    results = fitted(plates(IC50S))
    treated = results.wells.query("type == 'treated'")
    true = IC50S.stack()[list(zip(treated.cell_line, treated.drug, strict=True))].to_numpy()
    assert_allclose(treated.viability, 1 / (1 + treated.dose / true), atol=1e-9)
    assert_allclose(by_curve(results, "ic50"), IC50S, rtol=0.01)


def test_z_prime_and_spread_are_zhangs(fitted):
    live, dead = (NOISY[NOISY.drug == name].groupby("plate").signal for name in ("DMSO", "blank"))
    found = fitted(NOISY).plates
    assert_allclose(found.z_prime, 1 - 3 * (live.std() + dead.std()) / (live.mean() - dead.mean()))
    assert_allclose(found.live_cv, live.std() / live.mean())


def test_an_outlying_control_is_left_out_and_counted(fitted):
    spoilt = NOISY.assign(signal=NOISY.signal.mask(NOISY.index == 0, BLANK))
    without = by_curve(fitted(NOISY[1:]), "ic50")
    results = fitted(spoilt)
    assert list(results.plates.outlying_controls) == [1, 0, 0]
    assert_allclose(by_curve(results, "ic50"), without)


def test_a_failed_plate_is_named_and_the_threshold_can_be_changed(fitted, caplog):
    wells = pd.concat([NOISY[NOISY.plate != "P1"], plates(IC50S, 0.2).query("plate == 'P1'")])
    results = fitted(wells)
    assert set(results.curves.cell_line) == {"a", "c"}
    assert list(results.plates.plate[~results.plates.passed]) == ["P1"]
    assert "their 72 treated wells are left out: 'P1, b'" in caplog.text
    assert set(fitted(wells, min_z_prime=-5).curves.cell_line) == {"a", "b", "c"}


def test_an_edge_effect_is_measured_and_named(fitted):
    is_edge = NOISY.well.str.fullmatch(r"[AH]\d+|.1") & (NOISY.plate == "P0")
    dried = NOISY.signal.mask(is_edge & (NOISY.drug != "blank"), NOISY.signal * 0.85)
    found = fitted(NOISY.assign(signal=dried), min_z_prime=None).plates
    assert_allclose(found.edge_effect, [-0.16, 0, 0], atol=0.04)
    assert list(found.edge_differs) == [True, False, False]


def test_signals_without_controls_are_refused_as_such(fitted):
    with pytest.raises(InputError, match="is a raw signal, and no line has controls"):
        fitted(NOISY.dropna())


def test_a_plate_without_controls_borrows_none(fitted, caplog):
    results = fitted(NOISY[(NOISY.plate != "P2") | (NOISY.drug != "DMSO")])
    assert list(results.plates.status) == ["used", "used", "no controls"]
    assert "'P2, c'" in caplog.text


def test_gr_values_do_not_depend_on_growth_and_death_is_not_clipped(fitted):
    """Hafner's model: the drug scales the growth rate, and GR is 2 ** that share − 1."""
    gr = -0.6 + 1.6 / (1 + DOSES / 0.1)
    frames = []
    for line, doublings in (("slow", 1), ("fast", 4)):
        counts = 500 * 2 ** (doublings * np.log2(1 + np.r_[1, gr]))
        frames.append(pd.DataFrame({"cell_line": line, "dose": [0, *DOSES], "cell_count": counts}))
    results = fitted(pd.concat(frames).assign(drug="X", day0=500))
    assert_allclose(results.wells.query("type == 'treated'").gr, np.tile(gr, 2))
    curves = results.curves
    assert_allclose(curves[["gr_inf", "gec50", "gr50"]], [[-0.6, 0.1, 0.05 / 1.1]] * 2, rtol=0.03)
    assert_allclose(curves.gr_max, gr.min())
    assert curves.ic50.max() > 3 * curves.ic50.min()


def test_day_0_may_be_wells_of_its_own(fitted):
    wells = plates(IC50S[:1]).assign(time=72)
    start = wells[wells.drug == "DMSO"].assign(plate="T0", time=0, signal=BLANK + LIVE / 4)
    treated = fitted(pd.concat([wells, start])).wells.query("type == 'treated'")
    assert_allclose(treated.gr, 2 ** (np.log2(4 * treated.viability) / 2) - 1)


@pytest.mark.parametrize("lines", [20, 45])
def test_the_ceiling_is_the_r_of_the_truth_and_falls_for_noise(fitted, lines):
    ic50s = ic50s_of([f"L{k:02}" for k in range(lines)], "ABCD") ** 0.15
    ic50s["D"] = 0.3  # so its lines differ by noise alone
    true = by_curve(fitted(plates(ic50s)), "area")
    wells = plates(ic50s, noise=0.06)
    wells["signal"] = wells.signal.where(wells.dose_uM.notna(), plates(ic50s).signal)
    results = fitted(wells)
    drugs = results.drugs.set_index("drug")
    reached = by_curve(results, "area")[list("ABC")].corrwith(true[list("ABC")])
    assert drugs.ceiling[:3].mean() == pytest.approx(reached.mean(), abs=0.06)
    assert drugs.replicate_r["D"] < 0.35 < drugs.replicate_r[:3].min()


def test_a_signal_that_rises_as_cells_die_is_refused(fitted):
    with pytest.raises(InputError, match="rises with the dose in 12 of 12 curves"):
        fitted(NOISY.assign(signal=4 * LIVE - NOISY.signal).query("drug != 'blank'"))
