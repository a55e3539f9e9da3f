"""Plate readers' exports, and readings whose meaning is in their values."""

import csv
import re
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from two_curves import LONG, MAP, TRUTH, assert_curves, book, grid, readings

from drugscreen.core.notes import InputError
from drugscreen.doses.metrics import SHAPE, misfits
from drugscreen.readers.plates.blocks import blocks_in
from drugscreen.readers.tables.files import open_file
from drugscreen.readers.tables.table import open_tables

EXPORTS = {
    "two-readings-per-well": {"reading": "570", "reference_reading": "690"},
    "export-with-layout": {},
    "inner-wells-only": {},
    "grid-without-letters": {},
    "wells-as-columns": {},
}
HEADER = [["Reader:", "Model 9"], ["Date:", "today"], ["Mode:", "Lum"], ["Gain:", 80], ["Go"]] * 2
NUMBER = re.compile(r"\d+(\.\d+)?")


@pytest.fixture
def cases(shared):
    return shared / "cases/instruments"


def ic50s(results):
    return results.curves.set_index(["drug", "cell_line"]).ic50.to_dict()


def save_again(path, how):
    rows = list(csv.reader(path.open(), delimiter="\t" if path.suffix == ".txt" else ","))
    path.unlink()
    if how == "xlsx":
        cells = [[float(c) if NUMBER.fullmatch(c) else c or None for c in row] for row in rows]
        book(path.parent, Sheet1=cells).rename(path.with_suffix(".xlsx"))
        return
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    if how == "semicolons":
        rows = [[c.replace(".", ",") if NUMBER.fullmatch(c) else c for c in row] for row in rows]
    encoding, delimiter = ("utf-16", "\t") if how == "utf-16" else ("utf-8-sig", ";")
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)


@pytest.mark.parametrize("how", [None, "utf-16", "semicolons", "xlsx"])
@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_curve_however_it_is_saved(cases, fitted, tmp_path, name, how):
    folder = shutil.copytree(cases / name, tmp_path / "plates", copy_function=shutil.copyfile)
    for path in list(folder.iterdir()) if how else ():
        save_again(path, how)
    results = fitted(folder, **EXPORTS[name])
    assert ic50s(results) == pytest.approx({("Alpha", "KW-1"): 0.1}, rel=0.1)
    assert list(results.curves.wells) == [54]


def test_several_readings_are_asked_about(cases, fitted):
    with pytest.raises(InputError, match=r"'690' from row 4, '570' from row 4"):
        fitted(cases / "two-readings-per-well")


def test_a_reference_is_subtracted_well_by_well(cases, fitted):
    wells = fitted(cases / "two-readings-per-well", reading=570, reference_reading=690).wells
    assert wells.set_index("well").value["B2"] == pytest.approx(0.0601 - 0.0493)


def test_a_time_course_starts_at_day_0_and_any_hour_can_be_chosen(cases, fitted):
    for config, value in (({}, 0.82), ({"reading": "24"}, 6.94)):
        well = fitted(cases / "wells-as-columns", **config).wells.set_index("well").loc["B2"]
        assert (well.value, well.day0) == (value, 10)


def test_an_exports_titles_name_readings_and_never_lines(fitted, tmp_path):
    layout = grid([["SPL"] * 10] * 6)
    export = [*HEADER, ["Layout"], *layout, ["Raw"], *readings(), ["Reduced"], *readings(1)]
    path = book(tmp_path, map=MAP, KW=export)
    with pytest.raises(InputError, match=r"'Raw' from row 20, 'Reduced' from row 28"):
        fitted(path)
    curves = fitted(path, reading="raw").curves
    assert_curves(curves)
    assert set(curves.cell_line) == {"KW"}


def test_a_letter_that_is_merged_over_its_readings(fitted, tmp_path):
    header, *rows = readings()
    both = [one for row in rows for one in ([row[0], *[5] * 10, "690"], [None, *row[1:], "570"])]
    made = openpyxl.load_workbook(path := book(tmp_path, map=MAP, a=[header, *both]))
    for row in range(2, 14, 2):
        made["a"].merge_cells(f"A{row}:A{row + 1}")
    made.save(path)
    assert_curves(fitted(path, reading="570").curves)


def test_a_bare_map_serves_an_export(fitted, tmp_path):
    bare = [row[1:] for row in MAP[1:]]
    assert_curves(fitted(book(tmp_path, map=bare, a=[*HEADER, *readings()])).curves)


def test_a_reading_that_a_plate_lacks_is_not_replaced_by_another(fitted, tmp_path):
    header, *rows = readings()
    with pytest.raises(InputError, match="none is '570'"):
        fitted(book(tmp_path, map=MAP, a=[header, *([*row, "690"] for row in rows)]), reading=570)


def wells_in(tmp_path, rows):
    (table,) = open_tables(open_file(book(tmp_path, sheet=rows), None))
    return [grid for block in blocks_in(table)[0] for _, grid in block.readings(table)], table


PLATE = np.arange(100, 196).reshape(8, 12)
NUMBERS = [None, None, *range(1, 13)]


@pytest.mark.parametrize(
    ("rows", "read"),
    [
        ([*HEADER, *PLATE.tolist(), ["End"]], np.s_[:, :]),
        (grid(PLATE.tolist())[1:], np.s_[:, :]),
        ([list(range(2, 12)), *PLATE[1:7, 1:11].tolist()], np.s_[1:7, 1:11]),
        (
            [NUMBERS, [], [], *([None, 25.5, *row] for row in PLATE[2:4]), *[[]] * 5, ["~End"]],
            np.s_[2:4, :],
        ),
    ],
    ids=["no labels", "letters alone", "the inner wells' numbers alone", "empty rows count"],
)
def test_each_number_is_put_in_its_well(tmp_path, rows, read):
    wanted = {well: value for well, value in np.ndenumerate(PLATE) if value in PLATE[read]}
    assert wells_in(tmp_path, rows)[0] == [wanted]


def test_a_row_of_totals_is_no_later_time(tmp_path):
    header = ["Date", "Elapsed", *(f"B{k}" for k in range(2, 8))]
    found, _ = wells_in(tmp_path, [header, ["1 May", 72, *[60] * 6], ["Total", 72, *[90] * 6]])
    assert [set(grid.values()) for grid in found] == [{60}]


def test_rows_that_could_be_any_are_refused(tmp_path):
    with pytest.raises(InputError, match="does not show which wells"):
        wells_in(tmp_path, [NUMBERS, *([None, None, *row] for row in PLATE[1:7]), ["~End"]])


def test_numbers_that_fit_no_plate_are_named(tmp_path):
    found, table = wells_in(tmp_path, PLATE[:, :8].tolist())
    assert not found
    assert "row 1 starts numbers that fit no plate" in table.file.notes[0]


def test_small_letters_follow_z_on_the_largest_plate(tmp_path):
    rows = [[None, *range(1, 49)], ["Z", *[70] * 48], ["a", *[90] * 48]]
    (found,), _ = wells_in(tmp_path, rows)
    assert (found[25, 0], found[26, 47]) == (70, 90)


# What the readings mean


@pytest.mark.parametrize("config", [{}, {"signal_column": "inhibition"}])
def test_inhibition_that_is_headed_response(cases, fitted, config):
    found = ic50s(fitted(cases / "inhibition-headed-response.csv", **config))
    assert found["Alpha", "KW-1"] == pytest.approx(0.3, rel=0.1)
    assert found["Beta", "KW-1"] <= 0.03


@pytest.mark.parametrize("seed", range(6))
def test_noise_about_zero_is_given_no_meaning(fitted, seed):
    wells = pd.concat([LONG, pd.DataFrame({"drug": "DMSO", "replicate": [1, 2, 3]})])
    wells["response"] = np.random.default_rng(seed).normal(0, 3, len(wells))
    with pytest.raises(InputError, match="does not show what it is"):
        fitted(wells.drop(columns="viability"))


def test_log_fold_change(cases, fitted):
    wanted = {("Alpha", "KW1_LUNG"): 0.1, ("Alpha", "KW2_LUNG"): 1}
    assert ic50s(fitted(cases / "log-fold-change.csv")) == pytest.approx(wanted, rel=0.1)


@pytest.mark.parametrize(
    ("heading", "log"), [("response", np.log2), ("log10 FC", np.log10), ("ln fold change", np.log)]
)
def test_a_logarithm_has_the_base_that_its_heading_names(fitted, heading, log):
    vehicle = pd.DataFrame({"drug": "DMSO", "replicate": [1, 2, 3], "viability": [99, 100, 101]})
    wells = pd.concat([LONG, vehicle])
    wells[heading] = log(wells.pop("viability").clip(lower=0.1) / 100)
    assert_curves(fitted(wells).curves, TRUTH)


@pytest.mark.parametrize("as_signal", [False, True])
def test_the_second_drug_alone_has_its_curve(cases, fitted, as_signal):
    wells = pd.read_csv(cases / "second-drug-alone.csv")
    if as_signal:
        wells["signal"] = 200 * wells.pop("viability")
    found = fitted(wells).curves.set_index("drug").ic50
    assert found[["Alpha", "Beta"]].tolist() == pytest.approx([0.3, 0.01], rel=0.1)
    combinations = {f"Alpha + Beta [{dose} nM]" for dose in (1, 3, 10, 30, 100)}
    assert set(found.index) == {"Alpha", "Beta", *combinations}


def test_each_drug_of_a_matrix_keeps_its_own_unit(cases, fitted):
    wells = pd.read_csv(cases / "second-drug-alone.csv").assign(conc_c_unit="uM")
    found = fitted(wells).curves.set_index("drug").ic50
    assert found[["Alpha", "Beta"]].tolist() == pytest.approx([0.3, 10], rel=0.1)


def test_thousands_beside_decimals(cases, fitted):
    assert fitted(cases / "thousands-and-decimals.csv").wells.value[0] == 20003.7


def test_a_curve_that_has_no_well_left_has_no_misfit():
    points = pd.DataFrame({"drug": 0, "line": 0, "dose": [0.0, 0, 1, 1], "viability": 1.0})
    index = pd.MultiIndex.from_tuples([(0, 0), (0, 1)], names=["drug", "line"])
    curves = pd.DataFrame(1.0, index, list(SHAPE))
    assert list(misfits(points.assign(noise=0.1, experiment=0), curves, "viability")) == ["", ""]
