"""Finding the lines' families and batches, in each place where a lab may have written them."""

import numpy as np
import pandas as pd
import pytest
from helpers import clone_screen, make_cohort, text_cohort

from drugscreen.cohort.stored import Cohort
from drugscreen.cohort.twins import find_twins
from drugscreen.core.notes import InputError
from drugscreen.core.relations import Relations
from drugscreen.doses.response import read_response
from drugscreen.settings import Options

EXPRESSION, LONG = clone_screen(distance=2, drugs=2, genes=40)
PLAIN, LINES = LONG.drop(columns="patient"), EXPRESSION.columns
WIDE = PLAIN.pivot(index="cell_line", columns="drug", values="AUC")
FAMILY, BATCH = np.repeat(np.arange(15), 3), np.arange(45) % 2
SHEET = pd.DataFrame({"cell_line": LINES, "tissue": "lung", "donor": FAMILY, "batch": BATCH})


def found(folder, response=PLAIN, expression=EXPRESSION, **config):
    """Each line's unit and batch as numbers, the drugs, and all that `check` says."""
    for key, table in config.items():
        if isinstance(table, pd.DataFrame):
            table.to_csv(folder / f"{key}.csv", index=False)
            config[key] = str(folder / f"{key}.csv")
    plan = text_cohort(folder, expression, response, **{"protocol": "screen"} | config)
    cohort = Cohort(plan.out)
    batches = pd.factorize(cohort.relations.batches)[0].tolist()
    return cohort.relations.unit.tolist(), batches, list(cohort.drugs), plan.out.check.read_text()


def with_columns(table, **columns):
    by_line = pd.DataFrame(columns, LINES)
    return table.join(by_line, on="cell_line" if "cell_line" in table else None)


NAMED = {"origin": FAMILY, "operator": BATCH}
BY_NAME = {"groups": "origin", "batches": "operator"}
LONG_EXPRESSION = EXPRESSION.reset_index().melt("gene", var_name="cell_line")
# fmt: off
LAYOUTS = {
    "patient": {"response": with_columns(PLAIN, patient=FAMILY + 1, batch=BATCH)},
    "spellings": {"response": with_columns(PLAIN, **{"Donor ID": FAMILY, "Batch no.": BATCH})},
    "named columns": {"response": with_columns(PLAIN, **NAMED), **BY_NAME},
    "dates": {"response": with_columns(PLAIN, donor=FAMILY, date=BATCH + 20240101),
              "batches": "date"},
    "matrix": {"response": with_columns(WIDE, donor=FAMILY, batch=BATCH).to_csv()},
    "matrix of words": {"response": with_columns(
        WIDE, parent=[f"P{k}" for k in FAMILY], batch=np.array(["old", "new"])[BATCH]).to_csv()},
    "matrix, named": {"response": with_columns(WIDE, **NAMED).to_csv(), **BY_NAME},
    "matrix, turned": {"response": with_columns(WIDE, donor=FAMILY, batch=BATCH).T.to_csv()},
    "long expression": {"expression": with_columns(
        LONG_EXPRESSION, donor=FAMILY, batch=BATCH).to_csv(index=False)},
    "table of tissues": {"tissues": SHEET},
    "one table for both": {"groups": SHEET, "batches": SHEET[::-1]},
    "two columns": {"groups": pd.DataFrame({"sample": LINES, "patient": FAMILY}),
                    "batches": pd.DataFrame({"cell_line": LINES, "week": BATCH})},
}
# fmt: on


@pytest.mark.parametrize("layout", LAYOUTS)
def test_families_and_batches_are_found(tmp_path, layout):
    units, batches, drugs, said = found(tmp_path, **LAYOUTS[layout])
    assert (units, batches, drugs) == (FAMILY.tolist(), BATCH.tolist(), ["D0", "D1"])
    assert "45 lines are in 15 groups" in said
    assert "judged within the batches" in said
    assert "Warning" not in said
    assert "note '" not in said


def test_wells_give_them_too(tmp_path):
    wells = pd.concat(PLAIN.assign(dose=dose, AUC=1 / dose) for dose in (1, 3, 10))
    wells = with_columns(wells.rename(columns={"AUC": "viability"}), donor=FAMILY, batch=BATCH)
    wells.to_csv(tmp_path / "wells.csv", index=False)
    labels = read_response(tmp_path / "wells.csv", Options()).columns
    assert (labels["donor"], labels["batch"]) == ([*map(str, FAMILY)], [*map(str, BATCH)])


def test_spellings_of_a_label_are_one_and_other_numbers_are_not(tmp_path):
    donors = ["P 01", "p1", "P1-1", "P11", "NA", "NA", *[""] * 39]
    days = [f"2024-01-0{1 + k % 2} {k % 12}:30" for k in range(45)]
    units, batches, *_ = found(
        tmp_path, with_columns(PLAIN, donor=donors, date=days), batches="date"
    )
    assert (units[:6], batches) == ([0, 0, 1, 2, 3, 4], BATCH.tolist())


def test_a_parent_joins_its_clones_and_theirs(tmp_path):
    parent = ["", "L00", "L01", "L03", "L03", *[""] * 40]
    assert found(tmp_path, with_columns(PLAIN, parent=parent))[0][:6] == [0, 0, 0, 1, 1, 2]


@pytest.mark.parametrize(
    "column",
    [{"patient": np.arange(45)}, {"donor": ["one"] * 45}, {"parental": ["yes", "no", "no"] * 15}],
)
def test_a_column_that_relates_no_lines_changes_no_fit(tmp_path, column):
    def digests(response):
        plan = text_cohort(tmp_path, EXPRESSION, response, protocol="screen")
        return plan.fit_fingerprint("D0", "ensemble")

    assert digests(with_columns(PLAIN, **column)) == digests(PLAIN)
    assert digests(with_columns(PLAIN, batch=BATCH)) != digests(PLAIN)


def test_lines_share_a_batch_only_if_they_do_so_for_every_drug(tmp_path):
    crossed = PLAIN.assign(batch=np.r_[BATCH, 1 - BATCH])
    assert found(tmp_path, crossed[:-1])[1] == BATCH.tolist()
    assert set(found(tmp_path, PLAIN.assign(batch=PLAIN.drug))[1]) == {0}  # of the compounds
    bridged = pd.concat([with_columns(PLAIN, batch=BATCH), PLAIN.query("cell_line < 'L04'")])
    assert "'0+2 (2 lines)'" in found(tmp_path, bridged.fillna({"batch": 2}))[3]


@pytest.mark.parametrize("protocol", ["paper", "strict", "screen"])
def test_every_protocol_uses_them_unless_told_not_to(tmp_path, protocol):
    response = with_columns(LONG, batch=BATCH)
    assert found(tmp_path, response, protocol=protocol)[:2] == (FAMILY.tolist(), BATCH.tolist())
    units, batches, *_ = found(tmp_path, response, groups="ignore", batches="ignore")
    assert (max(units), max(batches)) == (44, 0)


@pytest.mark.parametrize(
    ("groups", "error"),
    [
        ("pateint", "neither a file nor a column.*'patient'"),
        (SHEET[["cell_line", "batch"]], "needs the columns `cell_line` and `group`"),
        ("absent.csv", "absent.csv, which is not a file"),
        (SHEET.assign(cell_line=SHEET.cell_line + "x"), "gives no 'donor' for any of the screen's"),
    ],
)
def test_a_setting_that_finds_nothing_is_refused(tmp_path, groups, error):
    with pytest.raises(InputError, match=error):
        found(tmp_path, LONG, groups=groups)


@pytest.mark.parametrize(("tissue", "is_said"), [(BATCH, True), (np.arange(45) % 3, False)])
def test_it_is_said_when_batch_and_tissue_go_together(tmp_path, tissue, is_said):
    said = found(tmp_path, with_columns(PLAIN, batch=BATCH, tissue=tissue))[3]
    assert ("batch and tissue cannot be told apart" in said) == is_said


def test_twins_and_loose_clones_are_grouped_but_the_papers_few_twins_are_not(tmp_path):
    close, _ = clone_screen(distance=0.3)
    units, _, _, said = found(tmp_path, expression=close)
    assert units == FAMILY.tolist()
    assert "45 lines have a near twin" in said
    one_pair = EXPRESSION.assign(L44=EXPRESSION.L00 + 0.01)
    units, _, _, said = found(tmp_path, expression=one_pair)
    assert (max(units), units[44]) == (43, 0)
    assert "2 lines have a near twin in expression: 'L00 and L44'" in said
    units, _, _, said = found(tmp_path, expression=one_pair, protocol="paper")
    assert max(units) == 44
    assert "They are taken as unrelated" in said
    assert found(tmp_path, expression=clone_screen(distance=0.65)[0])[0] == FAMILY.tolist()


@pytest.mark.parametrize("genes", [200, 4500])  # in one block, and in several
def test_a_batch_or_a_tissue_makes_no_twins_and_hides_none(genes):
    rng, none = np.random.default_rng(0), np.full(45, "")
    X = rng.normal(size=(45, genes)) + 4 * rng.normal(size=(2, genes))[BATCH]
    X[2] = X[0] + rng.normal(0, 0.2, genes)
    labels = BATCH.astype(str)
    assert find_twins(X, none, Relations(none, none)).are_many
    assert find_twins(X, labels, Relations(none, none)).pairs.tolist() == [[0, 2]]
    assert find_twins(X, none, Relations(none, labels)).pairs.tolist() == [[0, 2]]


def test_the_clones_of_an_average_line_are_twins_too():
    rng = np.random.default_rng(0)
    founders = rng.normal(size=(15, 2000)) * np.r_[0.45, np.ones(14)][:, None]
    X = founders[FAMILY] + rng.normal(0, 0.35, (45, 2000))
    assert np.corrcoef(X - X.mean(axis=0))[0, 1] < 0.8
    pairs = find_twins(X, np.full(45, ""), Relations.none(45)).pairs
    assert len(pairs) == 45
    assert (FAMILY[pairs[:, 0]] == FAMILY[pairs[:, 1]]).all()


def test_a_parent_in_the_reference_is_held_out_with_its_clones(tmp_path):
    expression, response = clone_screen(founders=25, distance=2, genes=40)
    response[response.cell_line > "L44"].iloc[:, :3].to_csv(tmp_path / "public.csv", index=False)
    ours = with_columns(PLAIN, parent=["L60"] * 3 + [""] * 42)
    config = {"protocol": "screen", "reference": tmp_path / "public.csv"}
    reference = Cohort(make_cohort(tmp_path, expression, ours, **config).out).reference
    assert [len(reference.without([line]).responses) for line in (1, 5)] == [29, 30]


@pytest.mark.parametrize(
    ("config", "kept"), [({}, 2), ({"compound_filter": True}, 1), ({"protocol": "strict"}, 1)]
)
def test_under_screen_the_papers_filter_is_off_unless_asked_for(tmp_path, config, kept):
    response = PLAIN.rename(columns={"AUC": "ActArea"})
    response.loc[:41, "ActArea"] = 0
    assert len(found(tmp_path, response, **config)[2]) == kept


UNRELATED = clone_screen(founders=45, clones=1, distance=0, genes=200)[0]
SHIFTED = UNRELATED + np.random.default_rng(1).normal(0, 0.3, (200, 2))[:, BATCH]


@pytest.mark.parametrize("heading", ["date", "Run", "experiment", "assay date"])
def test_an_occasion_that_is_constant_within_each_line_is_its_batch(tmp_path, heading):
    days = np.array(["2026-03-02", "2026-04-07"])[BATCH]
    assert found(tmp_path, with_columns(PLAIN, **{heading: days}), UNRELATED)[1] == BATCH.tolist()


@pytest.mark.parametrize("table", [PLAIN, WIDE.reset_index()], ids=["long", "wide"])
@pytest.mark.parametrize("labels", [np.array(["top", "low"])[BATCH], BATCH], ids=["words", "1, 2"])
def test_any_other_column_is_asked_about_if_it_explains_expression(tmp_path, table, labels):
    response = with_columns(table, shelf=labels)
    with pytest.raises(InputError, match=r"'shelf'.*batches=shelf.*groups=shelf"):
        found(tmp_path, response, SHIFTED)
    assert found(tmp_path, response, SHIFTED, batches="shelf")[1] == BATCH.tolist()
    assert max(found(tmp_path, response, SHIFTED, ignore_columns="shelf")[1]) == 0
    assert max(found(tmp_path, response, UNRELATED)[1]) == 0


def test_loose_clones_that_are_only_most_of_the_lines_are_asked_about(tmp_path):
    some_clones = clone_screen(distance=0.7, seed=1)[0].iloc[:, :27].join(UNRELATED.iloc[:, 27:])
    with pytest.raises(InputError, match="closely resemble another"):
        found(tmp_path, expression=some_clones)
    assert max(found(tmp_path, expression=some_clones, groups="ignore")[0]) == 44
