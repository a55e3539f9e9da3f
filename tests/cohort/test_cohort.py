import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, small_screen
from numpy.testing import assert_array_equal

from drugscreen.cohort.lines import match_lines
from drugscreen.core.names import ids_of_drugs
from drugscreen.core.notes import InputError
from drugscreen.models.folds import FoldedCohort
from drugscreen.store.tables import read_table


def notes(plan):
    return plan.out.check.read_text()


@pytest.mark.parametrize(
    ("expression", "response", "pairs"),
    [
        (["NCI-H1299"], ["ncih1299"], {("NCI-H1299", "ncih1299", "case and punctuation")}),
        (["NCIH1299_LUNG"], ["NCI-H1299"], {("NCIH1299_LUNG", "NCI-H1299", "tissue suffix")}),
        (["TT", "T.T"], ["T.T", "TT"], {("TT", "TT", "exact"), ("T.T", "T.T", "exact")}),
        (["TT"], ["TT", "T.T"], {("TT", "TT", "exact")}),
        (["KM-H2", "KMH-2"], ["KM-H2", "kmh2"], {("KM-H2", "KM-H2", "exact")}),
        (["DATA.906800"], ["906800"], {("DATA.906800", "906800", "prefix")}),
        (["X22Rv1"], ["22RV1"], {("X22Rv1", "22RV1", "prefix")}),
        (["KMH2"], ["KM-H2", "KMH-2"], set()),
        (["TT_THYROID", "TT_OESOPHAGUS"], ["TT"], set()),
        (["TT_THYROID"], ["TT_OESOPHAGUS"], set()),
    ],
)
def test_loose_matches_must_be_unique_on_both_sides(expression, response, pairs):
    matches = match_lines({name: {} for name in expression}, {name: {} for name in response})
    assert {tuple(vars(m).values()) for m in matches if m.matched} == pairs
    assert all(m.match.startswith("ambiguous") for m in matches if not m.matched)
    assert {m.expression_name for m in matches} - {""} == set(expression)
    assert {m.response_name for m in matches} - {""} == set(response)


def test_every_orientation_and_order_gives_one_cohort(tmp_path):
    expression, long = small_screen()
    wide = long.pivot(index="cell_line", columns="drug", values="AUC")
    clean = make_cohort(tmp_path / "clean", expression, long).description.drugs
    for i, response in enumerate([long[::-1], wide.reset_index(), wide.T.reset_index()]):
        for k, matrix in enumerate([expression.iloc[:, ::-1], expression.T]):
            assert make_cohort(tmp_path / f"{i}{k}", matrix, response).description.drugs == clean


def test_cosmic_ids_match_when_names_do_not(tmp_path):
    expression, response = small_screen()
    ids = dict(zip(expression, range(905_000, 906_000), strict=False))
    response["COSMIC_ID"] = response.cell_line.map(ids).astype(float)
    cohort = FoldedCohort(make_cohort(tmp_path, expression.rename(columns=ids), response).out)
    assert list(cohort.lines[:2]) == ["905000", "905001"]
    assert_array_equal(cohort.responses["A"], response.AUC[:45])


def test_two_lines_under_one_name_are_not_merged(tmp_path):
    expression, response = small_screen()
    response["COSMIC_ID"] = np.tile(np.arange(100, 145), 2)
    response["cell_line"] = response.cell_line.replace("LINE-1_SKIN", "LINE-0_LUNG")
    plan = make_cohort(tmp_path, expression, response)
    assert len(FoldedCohort(plan.out).lines) == 43
    assert "left unmatched: 'LINE-0_LUNG [100]', 'LINE-0_LUNG [101]'" in notes(plan)


def test_aliases_and_tissues_are_applied_and_shown(tmp_path):
    expression, response = small_screen()
    (tmp_path / "a.csv").write_text("alias,cell_line\nold name,LINE-0_LUNG\n")
    (tmp_path / "t.csv").write_text("cell_line,tissue\nLINE-0_LUNG,pleura\n")
    expression = expression.rename(columns={"LINE-0_LUNG": "old name"})
    plan = make_cohort(
        tmp_path, expression, response, aliases=tmp_path / "a.csv", tissues=tmp_path / "t.csv"
    )
    table = read_table(plan.out.cell_lines).set_index("cell_line")
    assert list(table.loc["LINE-0_LUNG"]) == ["old name", "LINE-0_LUNG", "alias", True, "pleura"]
    assert table.tissue["LINE-1_SKIN"] == "SKIN"


def test_no_overlap_shows_names_from_each_side(tmp_path):
    expression, response = small_screen()
    with pytest.raises(InputError, match=r"Only 0 cell lines.*'ACH-0'.*'LINE-0_LUNG'.*`aliases`"):
        make_cohort(
            tmp_path, expression.set_axis([f"ACH-{i}" for i in range(45)], axis=1), response
        )


def test_repeats_are_averaged_and_counted_but_dates_are_not(tmp_path):
    expression, response = small_screen()
    first = expression.iloc[0, 0]
    expression = expression.rename(index={"G2": "1-Mar", "G3": "1-Mar", "G4": "2024-09-02"})
    expression = pd.concat([expression, expression.iloc[[0]] + 2])
    expression = pd.concat([expression, expression.iloc[:, [0]] + 4], axis=1)
    plan = make_cohort(tmp_path, expression, response)
    cohort = FoldedCohort(plan.out)
    assert cohort.expression.shape == (45, 40)
    assert cohort.expression[0, 0] == pytest.approx(first + 1 + 2)
    for phrase in ("1 repeated genes", "1 repeated profiles", "3 gene names look like dates"):
        assert phrase in notes(plan)


def test_look_alike_lines_never_sit_on_both_sides_of_a_split(tmp_path):
    expression, response = small_screen()
    names = {old: f"T{'.' * (i % 3)}T{i // 3}" for i, old in enumerate(expression)}
    plan = make_cohort(tmp_path, expression.rename(columns=names), response.replace(names))
    cohort = FoldedCohort(plan.out)
    assert len(cohort.lines) == 45
    for fold in (1, 2, 3):
        training, held = cohort.split("A", fold, plan.settings)
        sides = [
            {n.replace(".", "") for n in cohort.lines[rows]} for rows in (training.lines, held)
        ]
        assert sides[0].isdisjoint(sides[1])


def test_unusable_drugs_are_set_aside_and_the_paper_filter_spares_other_screens(tmp_path):
    expression, response = small_screen(("fine", "sparse", "few", "flat"), lines=120)
    place = response.groupby("drug").cumcount()
    response.loc[response.drug == "flat", "AUC"] = 1
    response = response[place < response.drug.map({"sparse": 50, "few": 12}).fillna(999)]
    for measure in ("AUC", "LN_IC50", "ActArea"):
        plan = make_cohort(tmp_path, expression, response.rename(columns={"AUC": measure}))
        reasons = read_table(plan.out.drugs).set_index("drug").reason.str.split(":").str[0]
        assert dict(reasons) == {
            "fine": "",
            "sparse": "",
            "few": "too few lines",
            "flat": "no variance",
        }
    plan = make_cohort(tmp_path, expression, response, compound_filter=True)
    assert plan.drug_ids() == ["fine"]


def test_missing_responses_are_left_out_unless_zeros_are_asked_for(tmp_path):
    expression, response = small_screen()
    left_out = FoldedCohort(make_cohort(tmp_path / "a", expression, response[1:]).out)
    zeroed = FoldedCohort(
        make_cohort(tmp_path / "b", expression, response[1:], missing_as_zero=True).out
    )
    assert np.isnan(left_out.responses["A"][0])
    assert zeroed.responses["A"][0] == 0


def test_folders_are_safe_and_distinct_without_case():
    drugs = [
        "5-Fluorouracil",
        "Nutlin-3a (-)",
        "A/B, 2:1",
        "A B 2 1",
        "雷帕霉素",
        "..",
        "-rf",
        "abc",
        "ABC",
    ]
    found = ids_of_drugs([*drugs, "x" * 300])
    assert found[0] == "5-Fluorouracil"
    assert len({name.lower() for name in found}) == 10
    assert all(pd.Series(found).str.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,80}"))


def test_the_stand_in_cohort(shared, tmp_path):
    data = shared / "data"
    plan = make_cohort(
        tmp_path, data / "standin_series_matrix.txt.gz", data / "standin_supplement.xls"
    )
    drugs = read_table(plan.out.drugs)
    assert read_table(plan.out.cell_lines).matched.sum() == 368
    assert drugs.kept.sum() == 17
    assert set(drugs.drug[~drugs.kept]) == {
        "Irinotecan", "L-685458", "Nilotinib", "PD-0332991", "PHA-665752", "PLX4720", "RAF265",
    }  # fmt: skip
