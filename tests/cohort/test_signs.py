"""Signs that carry meaning are never matched away, and hyphens still are."""

import pytest
from helpers import cohort_frames, make_cohort, small_screen

from drugscreen.cohort.drugs import match_drugs
from drugscreen.cohort.lines import LineTable, match_lines
from drugscreen.cohort.stored import Cohort
from drugscreen.core.names import one_spelling_each
from drugscreen.core.treatments import usual_kind

DIFFERENT = [
    ("p53+/+", "p53-/-"),
    ("HCT116 p53+/-", "HCT116 p53-/-"),
    ("HCT116 p53−/−", "HCT116 p53"),
    ("(+)-JQ1", "(-)-JQ1"),
    ("(±)-JQ1", "(+)-JQ1"),
    ("ER+PR-", "ER-PR+"),
    ("MCF7 +dox", "MCF7 -dox"),
    ("CD44- cells", "CD44 cells"),
]
ALIKE = [
    ("MCF-7", "mcf7"),
    ("NCI–H1299", "NCI - H1299"),
    ("5-(N)-AZA", "5 N aza"),
    ("HCT116 p53−/−", "hct116_p53-/-"),
    ("(+)-JQ1", "(+)JQ-1"),
]


@pytest.mark.parametrize(("a", "b"), DIFFERENT + ALIKE)
def test_lines_drugs_tables_and_labels_agree(a, b):
    found = [
        match_lines({a: {}}, {b: {}})[0].matched,
        bool(match_drugs([a], [b], [])),
        bool(LineTable({"cell_line": [b]}).find([a], [{}])[0]),
    ]
    assert found == [(a, b) in ALIKE] * 3
    if (a, b) in DIFFERENT:
        assert one_spelling_each([a, b]) == [a, b]


def test_isogenic_lines_each_find_their_own_and_are_held_out_together(tmp_path):
    expression, response = small_screen()
    old, new = expression.columns[:2], ["HCT116 p53+/+", "HCT116 p53-/-"]
    in_screen = {name: line.lower().replace(" ", "_") for name, line in zip(old, new, strict=True)}
    renamed = expression.rename(columns=dict(zip(old, new, strict=True)))
    plan = make_cohort(tmp_path, renamed, response.replace(in_screen))
    found, cohort = cohort_frames(plan)[0], Cohort(plan.out)
    for name, line in in_screen.items():
        assert list(found[line]) == pytest.approx(list(expression[name]))
    assert len(set(cohort.groups[found.columns.isin(in_screen.values())])) == 1


def test_a_sign_can_turn_a_control_round():
    assert [usual_kind(name) for name in ("Ctrl (-)", "Ctrl (+)", "cells -")] == [
        "vehicle",
        None,
        None,
    ]


def test_a_screens_drug_may_be_called_treatment(tmp_path):
    expression, response = small_screen(["Control arm", "Treatment"])
    wide = response.pivot(index="cell_line", columns="drug", values="AUC")
    plan = make_cohort(tmp_path, expression, wide.reset_index())
    assert sorted(cohort_frames(plan)[1]) == ["Control arm", "Treatment"]
