"""Repeats of the folds, and a user's own."""

import numpy as np
import pandas as pd
import pytest
from helpers import clone_screen, make_cohort, run_fit, scored, small_screen
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from drugscreen.core.notes import InputError, OutdatedError
from drugscreen.evaluate.compare import compare
from drugscreen.settings import load_settings
from drugscreen.store.tables import read_table

LINES = list(small_screen()[0].columns)
TWO = {"methods": "ridge,ml_enet"}


def with_table(folder, folds, lines=LINES, screen=None, **config):
    folder.mkdir(exist_ok=True)
    pd.DataFrame({"cell_line": lines, "fold": folds}).to_csv(folder / "folds.csv", index=False)
    return make_cohort(folder, *screen or small_screen(), fold_table=folder / "folds.csv", **config)


@pytest.mark.parametrize("protocol", ["paper", "screen"])
def test_each_repeat_holds_out_every_line_and_the_first_is_the_usual_one(tmp_path, protocol):
    plan = make_cohort(tmp_path / "3", *small_screen(), repeats=3, protocol=protocol, **TWO)
    summary = scored(plan, "ridge")
    compare(plan.out, plan.settings)
    predictions = read_table(plan.out.predictions).query("drug == 'A' and method == 'ridge'")
    folds = predictions.pivot(index="cell_line", columns="repeat", values="fold")
    assert [sorted(set(folds[k])) for k in folds] == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
    assert pd.crosstab(folds[2], folds[3]).to_numpy().max() < 12  # of 15
    once = make_cohort(tmp_path / "1", *small_screen(), protocol=protocol, **TWO)
    single = scored(once, "ridge")
    assert_array_equal(*(run_fit(one, "A", "ridge", 2)["predicted"] for one in (plan, once)))

    r = read_table(plan.out.scores).query("drug == 'A'").pivot(index="fold", columns="method").r
    assert summary.median_r["A"] == pytest.approx(r.ridge.median())
    assert (summary.folds["A"], summary.lines["A"], summary.independent_lines["A"]) == (9, 45, 45)
    widths = [np.arctanh(one.r_upper) - np.arctanh(one.r_lower) for one in (summary, single)]
    assert_allclose(*widths, rtol=0.03)  # the same lines are no more evidence
    assert set(read_table(plan.out.line_scores).drugs) == {2}

    d = r.ml_enet - r.ridge
    t = d.mean() / np.sqrt((1 / 9 + 15 / 30) * d.var())
    (test,) = read_table(plan.out.comparisons).query("drug == 'A'").itertuples()
    assert (test.n, test.p) == pytest.approx((9, 2 * stats.t.sf(abs(t), 8)))


def test_folds_chooses_within_each_repeat(tmp_path):
    assert make_cohort(tmp_path, *small_screen(), repeats=2, folds="1,3").folds == [1, 3, 4, 6]


@pytest.mark.parametrize("fixed", [{"fold_table": "folds.csv"}, {"hold_out": "tissues"}])
def test_fixed_folds_cannot_be_repeated(fixed):
    with pytest.raises(InputError, match="`repeats` must be 1"):
        load_settings(fixed | {"repeats": 2})


@pytest.mark.parametrize("protocol", ["paper", "screen"])
@pytest.mark.parametrize("labels", [range(1, 12), range(11), "abcdefghijk"])
def test_a_table_gives_the_folds_of_every_drug(tmp_path, protocol, labels):
    place = np.arange(45) % 11
    spelt = [line.replace("-", " ").lower() for line in LINES]
    plan = with_table(tmp_path, np.array(list(labels))[place], spelt, protocol=protocol, **TWO)
    scored(plan, "ridge")
    predictions = read_table(plan.out.predictions)
    assert len(predictions) == 4 * 45
    assert_array_equal(
        predictions.fold, predictions.cell_line.map(dict(zip(LINES, place + 1, strict=True)))
    )
    assert ("number them from 1" in plan.out.check.read_text()) == (labels != range(1, 12))


def test_fits_of_other_folds_are_not_current(tmp_path):
    run_fit(with_table(tmp_path, np.arange(45) % 3), "A", "ridge", 1)
    for make in (
        lambda: with_table(tmp_path, np.arange(45) // 15),
        lambda: make_cohort(tmp_path, *small_screen()),
    ):
        with pytest.raises(OutdatedError, match="common_folds"):
            make().read("A", 1, "ridge")


@pytest.mark.parametrize(
    ("lines", "folds", "cause"),
    [
        (LINES[1:], np.arange(44) % 3, "no fold for 'LINE-0_LUNG'"),
        (LINES, ["NA", *np.arange(44) % 3], "no fold for 'LINE-0_LUNG'"),
        ([*LINES, LINES[1]], np.arange(46) % 3, "several folds for 'LINE-1_SKIN'"),
        (LINES, [1] * 45, "in one fold"),
        (LINES, [1] * 44 + [2], "leaves under 3 lines to train on"),
    ],
)
def test_a_table_that_is_no_split_is_refused(tmp_path, lines, folds, cause):
    with pytest.raises(InputError, match=cause):
        with_table(tmp_path, folds, lines)


def test_a_split_that_parts_a_group_is_refused_by_name(tmp_path):
    screen, folds = clone_screen(), np.arange(45) // 3 % 3 + 1
    assert with_table(tmp_path, folds, screen[0].columns, screen).n_folds == 3
    folds[4] = 3
    with pytest.raises(InputError, match=r"parts a group .*: 'L03 in fold 2', 'L04 in fold 3'"):
        with_table(tmp_path, folds, screen[0].columns, screen)
