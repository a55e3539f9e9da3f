"""How wells are told to be of one experiment or of several."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from plates import DOSES, repeats

from drugscreen.core.notes import InputError
from drugscreen.readers.plates.labels import SheetName

IC50S = [0.05, 0.1, 0.2]
WELLS = repeats(IC50S)
DAY, BARE = WELLS.experiment, WELLS.drop(columns="experiment")
DUPLICATE = WELLS.index % 2 + 1
IS_LOW = WELLS.dose_uM < 0.2
DOSE_NUMBER = WELLS.dose_uM.rank(method="dense").astype(int)
DATES = "2024-05-0" + DAY.astype(str)


def assert_three_experiments(results):
    assert list(results.curves.experiments) == [3]
    assert_allclose(results.experiments.ic50, IC50S, rtol=0.05)


@pytest.mark.parametrize(
    "columns",
    [
        {"Experiment": DAY, "replicate": DUPLICATE},
        {"run": np.where(DUPLICATE == 1, "Run 0", "run_") + DAY.astype(str).astype(object)},
        {"bio rep": DAY, "tech rep": DUPLICATE},
        {"date": DATES + " 14:0" + DUPLICATE.astype(str), "plate": 10 * DAY + DUPLICATE},
        {"plate": DAY, "replicate": DUPLICATE},
        {"replicate": DAY},
        {"replicate": DAY, "plate": "P", "well": "B" + (WELLS.index % 18 + 1).astype(str)},
        {"plate": 10 * DAY + IS_LOW},
        {"plate": 10 * DAY + DOSE_NUMBER % 2},
        {"plate": 100 * DAY + DOSE_NUMBER},
        {"replicate": DAY, "plate": IS_LOW + 1, "well": "B" + (WELLS.index % 18 + 1).astype(str)},
    ],
    ids=[
        "experiment", "spelt two ways", "biological", "date", "plate", "replicate",
        "a plate's name recurs", "low and high doses", "interleaved doses", "a plate for each dose",
        "two plates recur",
    ],
)  # fmt: skip
def test_three_days(fitted, columns):
    assert_three_experiments(fitted(BARE.assign(**columns)))


@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"technical_replicate": DAY},
        {"date": "2024-05-01", "plate": DAY},
        {"plate": "P", "replicate": DAY},
        {"plate": IS_LOW + 1},
    ],
    ids=["nothing said", "technical", "one date", "one plate", "low and high doses"],
)
def test_one_day(fitted, columns):
    results = fitted(BARE.assign(**columns))
    assert list(results.curves.experiments) == [1]
    assert results.experiments.ic50.tolist() == results.curves.ic50.tolist()
    assert "the limits cover only that one" in results.page.read_text()


def test_whole_series_at_other_doses_are_experiments(fitted):
    days = [repeats([ic50], doses=DOSES * (1 + k / 4)) for k, ic50 in enumerate(IC50S)]
    plates = pd.concat(day.assign(plate=k) for k, day in enumerate(days))
    assert_three_experiments(fitted(plates.drop(columns="experiment")))


def test_any_column_can_be_named(fitted):
    assert_three_experiments(fitted(BARE.assign(day=DAY), experiment_column="day"))


def test_a_column_with_gaps_is_refused(fitted):
    with pytest.raises(InputError, match="line 6 has no 'date'"):
        fitted(BARE.assign(date=DATES.mask(WELLS.index == 4)))


def signals(wells):
    """Each day at a gain of its own, with its controls."""
    controls = wells.groupby("experiment").head(3).assign(dose_uM=0, viability=1)
    both = pd.concat([controls, wells]).sort_values("experiment", kind="stable")
    return both.assign(signal=1000 * both.experiment * both.pop("viability"))


@pytest.mark.parametrize("heading", ["experiment", "date"])
@pytest.mark.parametrize("plate", [{}, {"plate": 1}])
def test_each_experiment_has_its_own_controls(fitted, heading, plate):
    assert_three_experiments(
        fitted(signals(WELLS).assign(**plate).rename(columns={"experiment": heading}))
    )


def test_controls_of_no_experiment_are_refused(fitted):
    wells = signals(WELLS)
    with pytest.raises(InputError, match="line 2 is a control without the 'experiment'"):
        fitted(wells.assign(experiment=wells.experiment.where(wells.dose_uM > 0)))


@pytest.mark.parametrize("stem", ["rep", "Exp "])
def test_a_column_for_each_experiment(fitted, stem):
    wide = WELLS[::2].pivot(
        index=["cell_line", "drug", "dose_uM"], columns="experiment", values="viability"
    )
    assert_three_experiments(fitted(wide.add_prefix(stem).reset_index()))


@pytest.mark.parametrize("word", ["exp", "rep"])
@pytest.mark.parametrize("kind", ["files", "sheets"])
def test_tables_named_for_their_line_and_experiment(fitted, tmp_path, kind, word):
    wells = signals(WELLS)
    tables = {
        f"{line} {word}{day}": rows[["drug", "dose_uM", "signal"]]
        for line in ("KW-1", "KW-1 R1")
        for day, rows in wells.groupby("experiment")
    }
    if kind == "files":
        (path := tmp_path / "plates").mkdir()
        for name, table in tables.items():
            table.to_csv(path / f"{name}.csv", index=False)
    else:
        with pd.ExcelWriter(path := tmp_path / "plates.xlsx") as book:
            for name, table in tables.items():
                table.to_excel(book, sheet_name=name, index=False)
    results = fitted(path, compare_to="KW-1")
    assert results.curves.set_index("cell_line").experiments.to_dict() == {"KW-1": 3, "KW-1 R1": 3}
    assert_allclose(results.experiments.ic50, np.tile(IC50S, 2), rtol=0.05)
    assert results.shifts.paired.all() == results.shifts.p.notna().all() == (word == "exp")


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("KW-1 rep1", ("KW-1", "", "", "1")),
        ("KW-1_Replicate_02", ("KW-1", "", "", "2")),
        ("KW-1 (exp 3)", ("KW-1", "3", "", "")),
        ("exp2 KW-1 rep1 plate 4", ("KW-1", "2", "", "1")),
        ("KW-1 2024-05-31", ("KW-1", "", "2024-05-31", "")),
        ("p53-/- rep1", ("p53-/-", "", "", "1")),
        ("KW-1 (parental) - rep1", ("KW-1 (parental)", "", "", "1")),
        ("KW-1-rep1", ("KW-1", "", "", "1")),
        ("Plate 2 rep1", ("Plate 2", "", "", "1")),
        ("rep2", ("", "", "", "2")),
        *((name, (name, "", "", "")) for name in ("KW-1 R1", "PREP1", "HEP3B", "Plate 1", "REP1a")),
    ],
)
def test_the_parts_of_a_sheets_name(name, parts):
    assert SheetName.of(name) == SheetName(*parts)


@pytest.mark.parametrize("case", ["repeat-in-the-sheet-name", "experiment-column"])
def test_the_shared_cases(fitted, shared, case):
    curves = fitted(next((shared / "cases/wells" / case).iterdir())).curves
    assert curves[["drug", "cell_line", "experiments"]].to_numpy().tolist() == [
        ["Alpha", "KW-1", 3],
        ["Beta", "KW-1", 3],
    ]
    assert_allclose(curves.ic50, [0.05, 0.8], rtol=0.3)


def test_columns_of_replicates_within_an_experiment_share_its_controls(fitted):
    wells = signals(WELLS).drop_duplicates(["experiment", "dose_uM"])
    wide = wells.assign(rep1=wells.signal, rep2=wells.signal + 5).drop(columns="signal")
    results = fitted(wide)
    assert list(results.plates.live_wells) == [2, 2, 2]
    assert list(results.curves.experiments) == [3]
