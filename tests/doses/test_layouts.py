"""One screen in every layout of wells."""

import numpy as np
import pandas as pd
import pytest
from helpers import small_screen, snakemake
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from plates import by_curve, ic50s_of, plates

import drugscreen
from drugscreen.core.notes import InputError

WELLS = plates(ic50s_of(["a", "b"], "ABCD"), noise=0.03).round({"dose_uM": 5, "signal": 0})
FIGURES = ["area", "ic50", "ic50_lower", "ec50", "slope", "emax"]


@pytest.fixture(scope="module")
def wanted(tmp_path_factory):
    return drugscreen.curves(WELLS, tmp_path_factory.mktemp("wanted")).curves


def assert_same(results, wanted):
    found = results.curves.astype({"drug": str}).sort_values(["drug", "cell_line"])
    assert (
        found[["drug", "cell_line"]].to_numpy().tolist() == wanted.iloc[:, :2].to_numpy().tolist()
    )
    assert_allclose(found[FIGURES], wanted[FIGURES], rtol=1e-4)


def grid(column, plate="P0", table=WELLS):
    own = table[table.plate == plate]
    places = {"row": own.well.str[0], "column": own.well.str[1:].astype(int)}
    return own.assign(**places).pivot(index="row", columns="column", values=column)


def sheets():
    signals = {"a": grid("signal"), "b": grid("signal", "P1")}
    return {"drugs": grid("drug"), "Dose (µM)": grid("dose_uM")} | signals


def workbook(path, frames, **options):
    with pd.ExcelWriter(path / "plates.xlsx") as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name, **options)
    return path / "plates.xlsx"


@pytest.mark.parametrize(
    "options", [{}, {"startrow": 3, "startcol": 2}, {"header": False, "index": False}]
)
def test_grids_with_maps(fitted, wanted, tmp_path, options):
    assert_same(fitted(workbook(tmp_path, sheets(), **options)), wanted)


def test_one_map_of_drugs_with_doses_and_a_list_of_plates(fitted, wanted, tmp_path):
    both = WELLS.drug + (1000 * WELLS.dose_uM).map(" {:.2f} nM".format, "ignore").fillna("")
    frames = {
        "map": grid("both", table=WELLS.assign(both=both)),
        "plates": pd.DataFrame({"cell line": ["a", "b"]}, pd.Index(["1", "2"], name="plate")),
        "1": grid("signal"),
        "2": grid("signal", "P1"),
    }
    assert_same(fitted(workbook(tmp_path, frames)), wanted)


def test_a_folder_of_grids(fitted, wanted, tmp_path):
    (folder := tmp_path / "plates").mkdir()
    for name, frame in sheets().items():
        frame.to_csv(folder / f"{name}.csv")
    assert_same(fitted(folder), wanted)


def test_in_a_folder_of_tables_each_file_has_its_own_controls(fitted, wanted, tmp_path):
    (folder := tmp_path / "plates").mkdir()
    first, second = (own.drop(columns="plate") for _, own in WELLS.groupby("plate"))
    first.to_csv(folder / "monday.csv", index=False)
    second.iloc[:, ::-1].to_excel(folder / "tuesday.xlsx", index=False)
    results = fitted(folder)
    assert_same(results, wanted)
    assert list(results.plates.plate) == ["monday.csv", "tuesday.xlsx"]


def test_gdscs_tags(fitted, wanted):
    tags = WELLS.drug.map({"DMSO": "NC-1", "blank": "B"}).fillna("L1-D1-S")
    tagged = WELLS.assign(TAG=tags, drug=WELLS.drug.where(WELLS.dose_uM.notna()))
    assert_same(fitted(tagged), wanted)


def test_the_stored_wells_can_be_edited_and_read_again(fitted, wanted, tmp_path):
    stored = (fitted(WELLS).folder / "doses/wells.tsv").rename(tmp_path / "edited.tsv")
    assert_same(fitted(stored), wanted)


def test_doses_as_columns_with_the_controls_in_each_row(fitted, wanted):
    levels = WELLS.pivot_table("signal", "cell_line", "drug")[["DMSO", "blank"]]
    treated = WELLS.dropna().assign(replicate=WELLS.well.str[0])
    wide = treated.pivot(
        index=["cell_line", "drug", "replicate"], columns="dose_uM", values="signal"
    )
    results = fitted(wide.add_suffix(" uM").join(levels).reset_index())
    assert_allclose(results.curves.area, wanted.area)


@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from(["M", "mM", "µM", "nM"]), min_size=1), st.booleans(), st.randoms())
def test_the_units_and_the_order_of_wells_change_no_curve(fitted, wanted, units, in_cells, random):
    wells = WELLS.sample(frac=1, random_state=random.randrange(99))
    wells["dose_unit"] = np.resize(units, len(wells))
    per_micromolar = wells.dose_unit.map({"M": 1e-6, "mM": 1e-3, "µM": 1, "nM": 1e3})
    wells["dose"] = wells.pop("dose_uM") * per_micromolar
    if in_cells:
        wells["dose"] = wells.dose.map("{} ".format, "ignore") + wells.pop("dose_unit")
    results = fitted(wells)
    assert_same(results, wanted)
    assert set(results.curves.unit) == {"µM"}


def test_a_second_drug_in_a_well_is_a_treatment_of_its_own(fitted):
    partner = np.where(WELLS.well.str.startswith("B") & WELLS.dose_uM.notna(), "Z", "")
    assert list(by_curve(fitted(WELLS.assign(drug2=partner)), "area")) == ["A", "A + Z", *"BCD"]


def test_a_fault_in_a_grid_names_its_sheet_and_well_and_loses_nothing(fitted, tmp_path):
    before = fitted(WELLS).page.read_bytes()
    frames = sheets()
    frames["b"] = frames["b"].astype(object)
    frames["b"].loc["C", 7] = "OVRFLW"
    with pytest.raises(InputError, match="sheet 'b', well C7"):
        fitted(workbook(tmp_path, frames))
    assert (tmp_path / "out/curves.html").read_bytes() == before


def test_a_name_that_is_misspelt_in_one_well_is_named(fitted, caplog):
    fitted(WELLS.assign(cell_line=WELLS.cell_line.mask(WELLS.index < 12, "A")))
    assert (
        "cell lines are spelt almost alike, and have curves of their own: 'A', 'a'" in caplog.text
    )


@pytest.mark.parametrize("name", ["0.1% DMSO", "Vehicle (DMSO)", "negative control", "Ctrl 2"])
def test_usual_names_of_the_vehicle(fitted, wanted, name):
    assert_same(fitted(WELLS.replace("DMSO", name)), wanted)


@pytest.mark.parametrize("stem", ["Rep ", "signal_"])
def test_replicates_as_columns(fitted, wanted, stem):
    keys = ["plate", "cell_line", "drug", "dose_uM"]
    numbered = WELLS.assign(number=WELLS.groupby(keys, dropna=False).cumcount() + 1)
    wide = numbered.pivot(index=keys, columns="number", values="signal").add_prefix(stem)
    assert_same(fitted(wide.reset_index()), wanted)


@pytest.mark.slow
def test_a_folder_is_a_studys_screen_and_its_files_are_watched(tmp_path):
    expression = small_screen(lines=15)[0]
    expression.to_csv(tmp_path / "expression.csv")
    (folder := tmp_path / "plates").mkdir()
    for name, own in plates(ic50s_of(expression.columns), noise=0.03).groupby("plate"):
        own.to_csv(folder / f"{name}.csv", index=False)
    config = {"expression": "expression.csv", "response": "plates", "protocol": "screen"}
    assert "15 files of wells" in snakemake(tmp_path, "check", **config)
    assert "rule wells" not in snakemake(tmp_path, "check", "--dry-run", **config)
    (folder / "P3.csv").write_text((folder / "P3.csv").read_text().replace("blank", "unused"))
    assert "rule wells" in snakemake(tmp_path, "check", **config)
