"""The protocol `screen`, the ensemble and its reference."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import BUILT_IN, make_cohort, run_fit, small_screen, train
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

from drugscreen.core.notes import InputError
from drugscreen.evaluate.compare import compare
from drugscreen.evaluate.neighbours import write_neighbours
from drugscreen.evaluate.scores import collect
from drugscreen.models.ensemble import fitting
from drugscreen.models.fitting import fit_folds
from drugscreen.models.folds import FoldedCohort
from drugscreen.samples.predict import predict
from drugscreen.samples.stored_models import load_models
from drugscreen.store.tables import read_table


def two_screens(ours=60, lines=300, genes=120):
    """A and B follow many weak genes. The reference has them too: reversed, in other units."""
    rng = np.random.default_rng(0)
    expression = small_screen(lines=lines, genes=genes)[0]
    truth = (expression.T - 7) @ rng.normal(size=(genes, 4)) / np.sqrt(genes)
    own, reference = (truth + rng.normal(0, 0.4, truth.shape) for _ in range(2))
    own = own.iloc[:ours, :3].set_axis(list("ABC"), axis=1).mask(rng.random((ours, 3)) < 0.1)
    return expression, own, (50 - 20 * reference).set_axis(["a", "b", "c", "d"], axis=1)


def cohort(folder, expression, own, reference=None, **config):
    folder.mkdir(exist_ok=True)
    if reference is not None:
        reference.to_csv(folder / "reference.csv", index_label="cell_line")
        config["reference"] = folder / "reference.csv"
    own = own.rename_axis("cell_line").reset_index()
    return make_cohort(folder, expression, own, **{"protocol": "screen"} | config)


def summary(plan):
    for fold in plan.settings.folds:
        fit_folds(plan.out, plan.settings, plan.drug_ids(), plan.methods, [fold])
    collect(plan.out, plan.settings)
    return read_table(plan.out.summary).set_index(["method", "drug"])


def test_folds_are_common_to_all_drugs(tmp_path):
    plan = cohort(tmp_path, *two_screens()[:2])
    assert plan.methods == ["ridge_tuned", "tissue_mean", "ensemble"]
    summary(plan)
    table = read_table(plan.out.predictions)
    assert set(table.groupby("cell_line").fold.nunique()) == {1}
    assert set(table.method[table.lower.notna()]) == {"ensemble", "ridge_tuned"}
    assert (table.upper - table.lower)[(table.fold == 1) & (table.drug == "A")].round(
        6
    ).nunique() > 9


@pytest.mark.parametrize("protocol", ["screen", "strict"])
def test_held_out_responses_of_any_drug_or_screen_change_no_bit(tmp_path, protocol):
    expression, own, reference = two_screens()
    # The reference knows our lines by other names, and one of them by two.
    reference = pd.concat(
        [reference.rename(index=lambda n: n.rsplit("_")[0].lower()), reference[:60:2]]
    )
    before = cohort(tmp_path / "a", expression, own, reference, protocol=protocol)
    folded = FoldedCohort(before.out)
    held = folded.lines[folded.folds("A", before.settings) == 1]
    own.loc[held] *= -30
    numbers = {name.split("_")[0].lower() for name in held}
    reference[[name.split("_")[0].lower() in numbers for name in reference.index]] *= -30
    after = cohort(tmp_path / "b", expression, own, reference, protocol=protocol)
    for method in BUILT_IN:
        old, new = (run_fit(plan, "A", method, 1) for plan in (before, after))
        assert_equal(*([fit["predicted"], fit["half_widths"]] for fit in (old, new)))
    assert run_fit(after, "A", "ensemble", 1)["reference_share"] > 0.3
    assert not np.allclose(*(run_fit(p, "A", "ensemble", 2)["predicted"] for p in (before, after)))


def test_a_reference_line_that_may_be_held_out_is_removed(tmp_path):
    expression, own, reference = two_screens()
    twin = {expression.columns[-1]: "LINE.0_SKIN"}  # another line, or LINE-0_LUNG misspelt
    plan = cohort(tmp_path, expression.rename(columns=twin), own, reference.rename(index=twin))
    stored = FoldedCohort(plan.out)
    line = np.flatnonzero(stored.lines == "LINE-0_LUNG")
    assert len(stored.reference.without(line).partner) == 298


def test_a_fit_is_the_same_alone_as_among_other_drugs_and_methods(tmp_path):
    plan = cohort(tmp_path, *two_screens())
    methods = ["bayes_enet", "ridge_tuned", "ensemble"]
    fit_folds(plan.out, plan.settings, plan.drug_ids(), methods, [2])
    for method in methods:
        together = dict(plan.read("C", 2, method))
        assert_equal(together | {"seconds": 0}, run_fit(plan, "C", method, 2) | {"seconds": 0})
        assert np.ptp(together["half_widths"]) > 0


def test_another_drugs_data_outdate_only_the_methods_that_read_them(tmp_path):
    expression, own, _ = two_screens()
    before = cohort(tmp_path / "a", expression, own)
    after = cohort(tmp_path / "b", expression, own.assign(B=own.B + 1))
    changed = {
        m for m in BUILT_IN if before.fit_fingerprint("A", m) != after.fit_fingerprint("A", m)
    }
    assert changed == {"bayes_enet", "ridge_tuned", "ensemble"}


def test_a_reference_helps_a_shuffled_one_does_not_hurt_and_neighbours_are_found(tmp_path):
    expression, own, reference = two_screens()
    alone = summary(cohort(tmp_path / "a", expression, own)).mean_r["ensemble"].mean()
    plan = cohort(tmp_path / "b", expression, own, reference)
    assert summary(plan).mean_r["ensemble"].mean() > alone + 0.2
    shuffled = reference.set_axis(np.random.default_rng(0).permutation(reference.index))
    assert (
        summary(cohort(tmp_path / "c", expression, own, shuffled)).mean_r["ensemble"].mean()
        > alone - 0.03
    )

    write_neighbours(plan.out, plan.settings)
    nearest = read_table(plan.out.neighbours).groupby("drug").first()
    assert list(nearest.reference_drug) == ["a", "b", "c"]
    assert (nearest.r["A"], nearest.lines["A"]) == pytest.approx(
        (-own.A.corr(reference.a), own.A.count())  # the reference's measure is reversed
    )


def test_a_reference_on_another_platform_with_no_line_in_common_helps(tmp_path):
    expression, own, reference = two_screens()
    alone = summary(cohort(tmp_path / "a", expression, own)).mean_r["ensemble"].mean()
    (3 * expression.iloc[5:, 60:] - 9)[::-1].to_csv(tmp_path / "theirs.csv")
    other = {"reference_expression": tmp_path / "theirs.csv"}
    plan = cohort(tmp_path / "b", expression.iloc[:, :60], own, reference[60:], **other)
    assert summary(plan).mean_r["ensemble"].mean() > alone + 0.15
    with pytest.raises(InputError, match=r"In `reference`.*Only 0 cell lines"):
        cohort(tmp_path / "c", expression.iloc[:, :60], own, reference[60:])


def test_a_shuffled_drug_among_real_ones_scores_nothing(tmp_path):
    expression, own, reference = two_screens(ours=300, genes=30)
    rng = np.random.default_rng(1)
    own = own.assign(**{f"X{k}": rng.permutation(own.A) for k in range(8)})
    table = summary(cohort(tmp_path, expression, own, reference)).loc["ensemble"]
    assert table.mean_r[:3].min() > 0.8
    assert abs(table.mean_r[3:].mean()) < 0.08  # one drug's standard error
    assert list(table.beats_tissue_mean) == [True] * 3 + [False] * 8


def test_one_drug_of_30_lines_and_a_drug_that_misses_a_fold(tmp_path):
    expression, long = small_screen(lines=90)
    wide = long.pivot(index="cell_line", columns="drug", values="AUC")
    assert (
        summary(cohort(tmp_path / "a", expression, wide[["A"]][:30])).mean_r["ensemble", "A"] > 0.5
    )
    plan = cohort(tmp_path / "b", expression, wide)
    folded = FoldedCohort(plan.out)
    wide.loc[folded.lines[folded.folds("B", plan.settings) == 1], "B"] = np.nan
    plan = cohort(tmp_path / "b", expression, wide)
    assert summary(plan).lines["ensemble"].to_dict() == {"A": 90, "B": 60}
    compare(plan.out, plan.settings)
    assert read_table(plan.out.comparisons).query("drug == 'B'").n.eq(2).all()


def test_a_stored_ensemble_predicts_as_it_did_in_memory(tmp_path):
    expression, own, reference = two_screens()
    plan = cohort(tmp_path, expression, own, reference)
    train(plan)
    fit = fitting.fit_ensemble(FoldedCohort(plan.out).split("B", None, plan.settings)[0])
    new = small_screen(genes=120, seed=5)[0]
    new[::-1].to_csv(tmp_path / "new.csv")
    sent = shutil.copytree(plan.out.models, tmp_path / "sent")
    table = predict(load_models(sent), tmp_path / "new.csv").table.query("drug == 'B'")
    tissues = [name.split("_")[1] for name in new]
    expected = fit.predict(new.T.to_numpy(), tissues)
    assert_allclose(table.predicted, expected, atol=1e-5)
    half_widths = fit.half_widths_for_new_samples(expected, tissues)
    assert_allclose(table.upper, expected + half_widths, atol=1e-5)
    assert (
        len(list(sent.glob("shared.bases/**/*.npz"))) == 3
    )  # ours, the reference's, the landscape
    assert_array_equal(sorted(path.name for path in sent.glob("B/*")), ["ensemble.npz"])


def test_a_drug_whose_lines_are_all_in_one_fold_is_named(tmp_path):
    expression, response = small_screen()
    config = {"protocol": "screen", "hold_out": "tissues", "n_folds": 2, "min_lines": 15}
    plan = make_cohort(tmp_path, expression, response, **config)
    whole = FoldedCohort(plan.out)
    in_fold = response.cell_line.isin(whole.lines[whole.folds("B", plan.settings) == 1])
    response = response[(response.drug == "A") | in_fold]
    plan = make_cohort(tmp_path, expression, response, **config)
    with pytest.raises(InputError, match=r"response\.csv: fold 1 holds out every line of 'B'"):
        run_fit(plan, "A", "ensemble", 1)
    plan = make_cohort(tmp_path, expression, response, **config | {"min_lines": 30})
    assert np.isfinite(run_fit(plan, "A", "ensemble", 1)["predicted"]).all()
