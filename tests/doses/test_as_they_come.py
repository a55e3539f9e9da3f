"""Wells as instruments, Prism and people write them, each against its known curves."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from two_curves import (
    BOTH,
    LONG,
    MAP,
    NANOMOLAR,
    TRUTH,
    assert_curves,
    book,
    grid,
    lines,
    map_of,
    percent,
    readings,
)

from drugscreen.core.notes import InputError

# The numbers in doses


@pytest.mark.parametrize(
    ("heading", "doses"),
    [
        ("-log10 dose (M)", 9 - np.log10(NANOMOLAR)),
        ("−log[Inhibitor] M", 9 - np.log10(NANOMOLAR)),
        ("neg_log_conc_M", 9 - np.log10(NANOMOLAR)),
        ("Concentration (log M)", np.log10(NANOMOLAR) - 9),
        ("dose-log10 (nM)", np.log10(NANOMOLAR)),
        ("log2(dose) [nM]", np.log2(NANOMOLAR)),
        ("ln conc (µM)", np.log(NANOMOLAR / 1000)),
        ("[Drug] (nM)", NANOMOLAR),
        ("dose", [f"{n:,} nM".replace(",", " ") for n in NANOMOLAR]),
    ],
    ids=lambda one: one if isinstance(one, str) else "",
)
def test_a_heading_gives_the_unit_the_sign_and_the_logarithm(fitted, caplog, heading, doses):
    wells = LONG.drop(columns="dose (nM)").assign(**{heading: np.repeat(doses, 6)})
    assert_curves(fitted(wells).curves)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("mark", "delimiter", "decimal"),
    [(",", ",", "point"), (",", "\t", "point"), (".", ";", "comma"), (".", "\t", "comma")],
)
@pytest.mark.parametrize("in_headings", [False, True])
def test_parted_thousands_are_asked_about_and_then_read(
    read, mark, delimiter, decimal, in_headings
):
    wells = LONG.assign(dose=[f"{n:,} nM".replace(",", mark) for n in LONG["dose (nM)"]])
    wells = wells.drop(columns="dose (nM)").assign(viability=wells.viability.round().astype(int))
    if in_headings:
        wells = wells.pivot(index=["drug", "replicate"], columns="dose", values="viability")
    text = wells.to_csv(sep=delimiter, index=in_headings)
    with pytest.raises(InputError, match="is ambiguous"):
        read(text)
    assert_curves(read(text, decimal=decimal))


def test_a_workbooks_numbers_are_never_taken_for_thousands(fitted, tmp_path):
    wells = pd.DataFrame({"dose": [0.125, 1.125, 10.125], "viability": [0.9, 0.5, 0.1]})
    wells.to_excel(tmp_path / "wells.xlsx", index=False)
    assert list(fitted(tmp_path / "wells.xlsx", decimal="comma").wells.dose) == list(wells.dose)


@pytest.mark.parametrize(
    ("write", "names"),
    [
        (lambda drug, n: f"{drug} {n / 1000:g} uM".replace(".", ","), TRUTH),
        (lambda drug, n: f"{drug},{n / 1000:g}µM", TRUTH),
        (lambda drug, n: f"{drug} ({n * 1e-9:.0e} M)", TRUTH),
        (lambda drug, n: f"{drug} {n:,} nM".replace(",", " "), TRUTH),
        (lambda drug, n: f"{n} nM {drug}", TRUTH),
        (lambda drug, n: f"Cpd {len(drug)} {n} nM", ["Cpd 5", "Cpd 4"]),
    ],
)
def test_a_map_with_doses(fitted, tmp_path, write, names):
    curves = fitted(book(tmp_path, map=map_of(write), a=readings())).curves
    assert_curves(curves, dict(zip(names, TRUTH.values(), strict=True)))


def test_a_map_of_doses_keeps_its_minus_sign(fitted, tmp_path):
    doses = map_of(lambda _, n: 9 - np.log10(n))
    sheets = {"drugs": map_of(lambda drug, _: drug), "-log10 dose (M) map": doses}
    assert_curves(fitted(book(tmp_path, **sheets, a=readings())).curves)


# Layouts


@pytest.mark.parametrize(
    "header",
    [
        "dose (nM),Alpha,,,Beta,,",
        "nM,Alpha,Alpha,Alpha,Beta,Beta,Beta",
        "[Inhibitor] nM,Alpha,Alpha.1,Alpha.2,Beta,Beta.1,Beta.2",
        "dose (nM),Alpha,Unnamed: 2,Unnamed: 3,Beta,Unnamed: 5,Unnamed: 6",
        "dose (nM),Alpha_1,Alpha_2,Alpha_3,Beta_1,Beta_2,Beta_3",
        "dose (nM),Alpha rep1,Alpha rep2,Alpha rep3,Beta rep1,Beta rep2,Beta rep3",
        "dose (nM),Alpha:Y1,Alpha:Y2,Alpha:Y3,Beta:Y1,Beta:Y2,Beta:Y3",
        "My assay,,,,,,\ndose (nM),Alpha,,,Beta,,\n,Y1,Y2,Y3,Y1,Y2,Y3",
    ],
)
def test_prisms_tables(read, header):
    assert_curves(read(lines(header, NANOMOLAR, BOTH)))


@pytest.mark.parametrize(
    "names", ["KW-1,KW-2", "Drug 1,Drug 2", "HCC R1,HCC R2", "Treatment,Model"]
)
def test_numbered_names_are_no_replicates(read, names):
    curves = read(lines(f"dose (nM),{names}", NANOMOLAR, BOTH[:, [0, 3]]))
    assert_curves(curves, dict(zip(names.split(","), TRUTH.values(), strict=True)), wells=9)


@pytest.mark.parametrize("second_row", ["", "\n,Mean,SD,N,Mean,SD,N"])
def test_prisms_means_and_spreads_are_no_replicates(read, second_row):
    spread = np.full((9, 2), [2.5, 3])
    text = lines(
        f"nM,Alpha,,,Beta,,{second_row}", NANOMOLAR, BOTH[:, 0], spread, BOTH[:, 3], spread
    )
    assert_curves(read(text), wells=9)


def test_prisms_control_may_be_a_curve_and_a_star_excludes(read):
    text = lines("[Alpha] (nM),Control,,,Resistant,,", NANOMOLAR, BOTH)
    assert_curves(read(text), {"Control curve": 0.05, "Resistant": 0.8}, by="cell_line")
    assert sorted(read(text.replace(f"{BOTH[4, 0]},", "5.5*,", 1)).wells) == [26, 27]


def test_a_setting_says_what_prisms_numbers_are(read):
    assert_curves(
        read(lines("nM,Alpha,,,Beta,,", NANOMOLAR, 100 - BOTH), signal_column="inhibition")
    )


@pytest.mark.parametrize("header", ["dose (nM),rep1,rep2,rep3", "dose (nM),viability,,"])
def test_one_curve_with_replicates(read, header):
    assert_curves(read(lines(header, NANOMOLAR, percent("Beta"))), {"unnamed": 0.8})


def test_files_of_one_curve_each_are_not_pooled(fitted, tmp_path):
    (folder := tmp_path / "curves").mkdir()
    for drug, wells in LONG.groupby("drug"):
        wells[["dose (nM)", "viability"]].to_csv(folder / f"{drug}.csv", index=False)
    for litter in ("Thumbs.db", "desktop.ini", "Alpha.csv:Zone.Identifier"):
        (folder / litter).write_bytes(b"\xd0\xcf\x11\xe0 and so on")
    assert_curves(fitted(folder).curves)


@pytest.mark.parametrize("pattern", ["{} nM_{}", "{} nM rep {}", "{}nM ({})"])
def test_doses_with_a_replicates_number(read, pattern):
    names = [pattern.format(n, k) for n in ["DMSO", *NANOMOLAR] for k in (1, 2, 3)]
    names = [name.replace("DMSO nM", "DMSO").replace("DMSOnM", "DMSO") for name in names]
    signals = [7 * np.append([100, 101, 99], percent(drug)) for drug in TRUTH]
    text = lines(",".join(["cell_line", "drug", *names]), ["a", "a"], [*TRUTH], signals)
    assert_curves(read(text))


def test_treatments_with_their_doses_and_a_replicates_number(read):
    names = [f"{drug} {n} nM_{k}" for drug in TRUTH for n in NANOMOLAR for k in (1, 2, 3)]
    signals = 7 * np.concatenate([[100, 101], *(percent(drug).ravel() for drug in TRUTH)])
    assert_curves(read(lines(",".join(["cell_line,DMSO_1,DMSO_2", *names]), ["a"], [signals])))


def test_thunors_table(fitted):
    wells = LONG.assign(well=[f"{'ABCDEF'[k % 6]}{1 + k // 6}" for k in range(len(LONG))])
    controls = pd.DataFrame({"dose (nM)": 0, "viability": [100, 101], "well": ["G1", "G2"]})
    wells = pd.concat([wells, controls])
    columns = {"upid": "P1", "well": wells.well, "cell.line": "a", "drug1": wells.drug}
    columns |= {"drug1.conc": wells["dose (nM)"] * 1e-9, "drug1.units": "M", "expt.id": "E1"}
    counts = {0: 1000, 72: (40 * wells.viability).clip(0).round()}
    table = [pd.DataFrame(columns | {"time": t, "cell.count": n}) for t, n in counts.items()]
    results = fitted(pd.concat(table))
    assert_curves(results.curves)
    assert set(results.wells.day0) == {1000}


def beside(*blocks):
    return [
        [cell for row in rows for cell in [*row, *[None] * 12][:12]]
        for rows in zip(*blocks, strict=True)
    ]


HEADER_LINES = [[f"Setting {k}", k] for k in range(70)]


@pytest.mark.parametrize(
    "sheets",
    [
        {"map": MAP, "all": beside([["a"], *readings()], [["b"], *readings(1)])},
        {"map": MAP, "all": [["a"], *readings(), ["b"], *readings(1)]},
        {"all": [["map"], *MAP, [], ["a"], *readings(), [], ["b"], *readings(1)]},
        {"map": MAP, "a": HEADER_LINES + readings(), "b": HEADER_LINES[:57] + readings(1)},
        {
            "map": MAP,
            "all": [
                row
                for k, name in enumerate("ab")
                for row in [["Plate:", name], ["Luminescence"], *readings(k), ["~End"]]
            ],
        },
    ],
    ids=["beside", "below", "with the map", "under a reader's lines", "each under its lines"],
)
def test_several_grids_on_a_sheet(fitted, tmp_path, sheets):
    curves = fitted(book(tmp_path, **sheets)).curves
    for line in "ab":
        assert_curves(curves[curves.cell_line == line])


def test_grids_that_are_repeats_of_the_sheets_line(fitted, tmp_path):
    stacked = [["rep1"], *readings(), ["rep2"], *readings(1)]
    curves = fitted(book(tmp_path, map=MAP, a=stacked)).curves
    assert_curves(curves, wells=54)
    assert (set(curves.cell_line), set(curves.experiments)) == ({"a"}, {2})


def test_a_plate_that_overflowed_is_named_as_that(fitted, tmp_path, caplog):
    overflowed = grid([["OVRFLW"] * 7 + [5, 4, 3]] * 6)
    assert_curves(fitted(book(tmp_path, map=MAP, a=readings(), b=overflowed)).curves)
    assert "42 of the 60 wells of 'b' read 'OVRFLW'" in caplog.text
    assert "no plate or map" not in caplog.text
    with pytest.raises(InputError, match="beyond the reader's range"):
        fitted(book(tmp_path, map=MAP, b=overflowed))


# Workbooks


def test_merged_cells_hold_for_all_but_a_title_stays_one(fitted, tmp_path):
    wells = LONG.sort_values("drug")
    rows = wells.assign(drug=wells.drug.mask(wells.drug.duplicated(), None)).to_numpy()
    made = openpyxl.load_workbook(path := book(tmp_path, data=[["My assay"], wells, *rows]))
    for cells in ("A1:D1", "A3:A29", "A30:A56"):
        made.active.merge_cells(cells)
    made.save(path)
    assert_curves(fitted(path).curves)


def test_a_hidden_sheet_is_left_aside_with_a_word(fitted, tmp_path, caplog):
    made = openpyxl.load_workbook(path := book(tmp_path, map=MAP, a=readings(), old=readings(1)))
    made["old"].sheet_state = "hidden"
    made.save(path)
    assert set(fitted(path).curves.cell_line) == {"a"}
    assert "the sheets 'old' are hidden" in caplog.text
    made["map"].sheet_state = "veryHidden"
    made.save(path)
    with pytest.raises(InputError, match="'map', 'old' are hidden"):
        fitted(path)


# Whether the result makes sense


def test_a_grid_that_lacks_its_numbers_is_not_passed_over(fitted, tmp_path):
    stacked = [["a"], *readings()[1:], ["b"], *readings(1)]
    with pytest.raises(InputError, match="row 2 starts a grid that does not show which wells"):
        fitted(book(tmp_path, map=MAP, all=stacked))
