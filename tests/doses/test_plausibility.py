"""Wells that are read without fault and yet make no sense, and noise that must not seem so."""

import numpy as np
import pandas as pd
import pytest
from plates import ic50s_of, plates
from two_curves import (
    LONG,
    NANOMOLAR,
)

from drugscreen.core.notes import InputError

PLATE = plates(ic50s_of(["a", "b"], "AB"), noise=0.02).round({"signal": 0})


@pytest.mark.parametrize("logs", [np.log10(NANOMOLAR), np.log2(NANOMOLAR)], ids=["10", "2"])
def test_doses_that_look_like_logarithms(fitted, logs):
    wells = LONG.drop(columns="dose (nM)")
    with pytest.raises(InputError, match=r"look like logarithms.*`log10 dose \(nM\)`"):
        fitted(wells.assign(dose=logs.repeat(6)))
    with pytest.raises(InputError, match=r"look like logarithms.*`-log10 dose \(M\)`"):
        fitted(wells.assign(dose=14 - logs.repeat(6)))
    with pytest.raises(InputError, match="most doses are over 1 M"):
        fitted(wells.assign(**{"log10 dose (M)": 14 - logs.repeat(6)}))


@pytest.mark.parametrize(
    ("values", "cause"), [(LONG.viability, "as viability does"), (LONG.viability - 100, "its sign")]
)
def test_inhibition_that_falls_with_dose(fitted, values, cause):
    with pytest.raises(InputError, match=cause):
        fitted(LONG.drop(columns="viability").assign(inhibition=values))


@pytest.mark.parametrize(("name", "dose"), [("PBS", np.nan), ("RPMI medium", 0), ("H2O", 0)])
def test_a_liquid_without_cells_is_a_blank(fitted, caplog, name, dose):
    wanted = fitted(PLATE).curves.ic50
    is_blank = PLATE.drug == "blank"
    wells = PLATE.assign(
        drug=PLATE.drug.mask(is_blank, name), dose_uM=PLATE.dose_uM.mask(is_blank, dose)
    )
    assert list(fitted(wells).curves.ic50) == list(wanted)
    assert f"wells of {name!r} read" in caplog.text


def test_pbs_with_cells_is_a_vehicle(fitted, caplog):
    wells = PLATE.assign(drug=PLATE.drug.mask(PLATE.well.str.fullmatch(".1"), "PBS"))
    assert set(fitted(wells).plates.live_wells) == {8}
    assert not caplog.messages


def test_vehicle_wells_of_one_name_in_two_clusters(fitted):
    wells = PLATE[~PLATE.well.str.fullmatch(".1")].replace("blank", "DMSO")
    with pytest.raises(InputError, match="named as vehicle"):
        fitted(wells)


def test_noise_is_taken_for_none_of_these(fitted, caplog):
    wells = plates(ic50s_of([f"L{k}" for k in range(45)], "ABCD"), noise=0.08)
    wells["signal"] = (wells.signal / 400).round()  # whole percent, so that readings recur
    fitted(wells.sample(frac=1, random_state=0), min_z_prime=None)
    fitted(wells.drop(columns=["well", "plate"]), min_z_prime=None)
    for doubt in ("clusters", "pasted", "logarithms", "without cells"):
        assert doubt not in caplog.text


@pytest.mark.parametrize("labels", [{}, {"replicate": 1}])
def test_ties_among_many_coarse_controls_are_no_copies(fitted, caplog, labels):
    """GDSC's readers count in steps, so nearly each of its hundreds of controls has a twin."""
    rng, treated = np.random.default_rng(0), LONG.drop(columns="replicate")
    controls = pd.DataFrame({"drug": "DMSO", "viability": rng.normal(100, 5, 300).round()})
    fitted(pd.concat([controls, treated]).assign(**labels))
    assert "pasted" not in caplog.text


@pytest.mark.parametrize("order", [[], ["drug", "dose (nM)"]], ids=["below", "sorted"])
def test_copies_without_labels_are_asked_about(fitted, order):
    with pytest.raises(InputError, match="108 wells have exactly the reading of another"):
        fitted(pd.concat([LONG, LONG]).drop(columns="replicate").sort_values(order))


@pytest.mark.parametrize("wells", [PLATE, LONG], ids=["by well", "by replicate"])
def test_rows_pasted_twice_count_once(fitted, read, caplog, wells):
    wanted = fitted(wells).curves
    twice = read(wells.to_csv(index=False) + wells[:30].to_csv(index=False))
    pd.testing.assert_frame_equal(twice, wanted)
    assert "30 rows repeat an earlier row in every cell" in caplog.text
    assert "another drug" not in caplog.text


def test_a_file_that_was_copied_is_asked_about(fitted, tmp_path):
    (folder := tmp_path / "plates").mkdir()
    for name in ("monday.csv", "monday - Copy.csv"):
        PLATE.to_csv(folder / name, index=False)
    with pytest.raises(InputError, match="or a file was copied"):
        fitted(folder)


def test_signals_whose_thousands_are_parted_are_asked_about(read):
    counts = (20 * LONG.viability).clip(1).round().astype(int).map("{:,}".format)
    wells = LONG.drop(columns="viability").assign(count=counts.str.replace(",", "."), control=2000)
    with pytest.raises(InputError, match="counts whose thousands are parted"):
        read(wells.to_csv(index=False))
