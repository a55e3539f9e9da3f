"""The page of curves in a browser, for a screen with more plates than it draws."""

import numpy as np
import pandas as pd
import pytest
from pages import (
    check_keyboard,
    check_paper,
    check_phone,
    column,
    download,
    fragment,
    methods_text,
    saved_table,
)
from plates import plates, repeats
from playwright.sync_api import expect

import drugscreen

pytestmark = pytest.mark.xdist_group("curves_page")
LINES = [f"NCI-H{k}" for k in range(520)]


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    ic50s = pd.DataFrame(dict.fromkeys("XY", np.geomspace(0.05, 2, len(LINES))), LINES)
    settings = {"compare_to": LINES[0], "figure_drugs": [], "label": "Many", "min_z_prime": 0.1}
    return drugscreen.curves(plates(ic50s, noise=0.03), tmp_path_factory.mktemp("many"), **settings)


@pytest.fixture(scope="module")
def few(tmp_path_factory):
    wells = pd.concat(
        repeats(fold * np.array([0.03, 0.05, 0.1]), line, drug, seed=fold)
        for line, fold in {"parent": 1, "clone": 5, "other": 2}.items()
        for drug in "AB"
    )
    settings = {"compare_to": "parent", "figure_drugs": [], "label": "Few"}
    return drugscreen.curves(wells, tmp_path_factory.mktemp("few"), **settings)


def test_a_long_table_is_sorted_searched_and_saved_whole(open_alone, many):
    page = open_alone(many.page)
    expect(page.locator("#plates-whole .count")).to_contain_text("The first 500 of 520")
    name, table = saved_table(page, "plates")
    assert (name, set(table.Title)) == ("Plates.csv", {"Plates (Many)"})
    assert list(table["Z′"]) == pytest.approx(sorted(many.plates.z_prime), rel=1e-5)
    assert len(saved_table(page, "shifts")[1]) == len(many.shifts) == 2 * 519

    page.click("#plates-table th:has-text('Z′')")
    best = many.plates.loc[many.plates.z_prime.idxmax()]
    assert [column(page, "plates", k)[0] for k in (2, 4)] == [best.cell_line, f"{best.z_prime:.2f}"]
    page.fill("#plates-whole input", "ncih519")
    assert column(page, "plates", 2) == ["NCI-H519"]
    assert "only rows that match “ncih519”" in saved_table(page, "plates")[1].Title[0]
    page.fill("#plate-search", "nci h519")
    expect(page.locator("#plate-cards figure")).to_have_count(1)


def test_a_link_holds_the_curves_their_overlay_and_the_tables(open_alone, few):
    page = open_alone(few.page)
    page.locator("#curve-drugs-table").get_by_role("link", name="B").click()
    page.get_by_label("clone", exact=True).uncheck()
    page.click("#shifts-table th:has-text('Fold shift')")

    def state(one):
        cards = one.locator("#curve-cards b").all_text_contents()
        return cards, one.locator("#overlay-figure polyline").count(), column(one, "shifts", 2)

    assert state(open_alone(few.page, fragment(page))) == state(page)
    cards, overlaid, by_shift = state(page)
    assert ({card[-1] for card in cards}, overlaid, by_shift[0]) == ({"B"}, 2, "clone")
    picture = download(page, page.locator("#overlay-save"))
    assert picture.suggested_filename == "B, curves.svg"
    assert ">Few<" in picture.path().read_text()
    page.go_back()
    page.go_back()
    assert state(page)[:2] == (cards, 3)
    page.go_back()
    assert {card[-1] for card in state(page)[0]} == {"A"}


def test_the_methods_paragraph_says_what_was_done_to_these_wells(open_alone, few, many):
    said = methods_text(open_alone(few.page))
    for phrase in ("2 treatments in 3 cell lines", "6 curves with 3 experiments", "4 were paired"):
        assert phrase in said
    assert not any(word in said for word in ("Z′", "Snakemake", "one experiment", "(GR)"))
    said = methods_text(open_alone(many.page))
    for phrase in ("520 of 520 plates", "Z′ under 0.1", "1,040 curves with one experiment"):
        assert phrase in said
    assert "t-test" not in said


def test_it_works_by_keyboard_on_a_phone_and_on_paper(open_alone, few, many):
    check_keyboard(open_alone(few.page))
    check_phone(open_alone(many.page, width=360))
    check_paper(open_alone(many.page))
