"""Means over experiments, and their limits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from plates import DOSES, repeats
from scipy import stats

from benchmarks.experiments import Design, limits_of_a_file
from drugscreen.doses import fit_kernel
from drugscreen.doses.experiments import half_width, mean_over_experiments
from drugscreen.doses.response import read_response
from drugscreen.settings import Options


def as_values(matrix, error=0.001):
    """From curves × experiments."""
    long = pd.DataFrame(matrix).stack().rename_axis(["curve", "experiment"])
    return long.reset_index(name="value").assign(error=error, side=0)


def test_a_lone_curve_has_students_limits_of_its_experiments(fitted):
    results = fitted(repeats([0.05, 0.08, 0.2, 0.1]))
    curve, each = results.curves.iloc[0], results.experiments
    for name, scale in (("ic50", np.log), ("ec50", np.log), ("fitted_area", np.array)):
        wanted = stats.ttest_1samp(scale(each[name]), 0).confidence_interval()
        found = scale(curve[[f"{name}_lower", f"{name}_upper"]].astype(float))
        assert_allclose(found, wanted, rtol=0.02)
    assert curve.ic50 == pytest.approx(stats.gmean(each.ic50), rel=1e-5)


def test_the_moderated_limits_are_limmas_with_the_true_prior():
    rng, prior_freedom, prior = np.random.default_rng(0), 6, 0.15**2
    variances = prior * prior_freedom / rng.chisquare(prior_freedom, (5000, 1))
    matrix = rng.normal(0, np.sqrt(variances), (5000, 3))
    moderated = (prior_freedom * prior + 2 * matrix.var(axis=1, ddof=1)) / (prior_freedom + 2)
    wanted = stats.t.ppf(0.975, prior_freedom + 2) * np.sqrt(moderated / 3)
    assert_allclose(half_width(mean_over_experiments(as_values(matrix))), wanted, rtol=0.06)


def test_curves_that_move_together_do_not_vouch_for_each_other():
    days = np.array([-0.1, 0.02, 0.2])
    width = half_width(mean_over_experiments(as_values(np.tile(days, (200, 1)))))
    assert_allclose(width, stats.t.ppf(0.975, 2) * stats.sem(days), rtol=0.02)


def test_identical_experiments_keep_the_limits_of_their_wells():
    width = half_width(mean_over_experiments(as_values([[1.0, 1.0, 1.0]], error=0.1)))
    assert 0.7 * 1.96 * 0.1 / np.sqrt(3) < width[0] < 1.96 * 0.1


@pytest.mark.parametrize(
    "design",
    [Design(drugs=200), Design(drugs=200, experiments=2), Design(drugs=200, day_sd=0)],
    ids=["three days", "two days", "days alike"],
)
def test_the_limits_hold_the_truth(design):
    found = limits_of_a_file(design, seed=1000)
    assert 0.92 <= found.ic50.mean() <= 0.98
    assert found.width.median() <= 0.6
    assert (found[["ec50", "emax", "area"]].mean() >= 0.92).all()
    assert found.misfit.mean() <= 0.01


def test_an_experiment_counts_once_however_many_wells_it_has(fitted):
    results = fitted(pd.concat([repeats([0.01], wells=12), repeats([1]).assign(experiment=2)]))
    assert results.curves.ic50[0] == pytest.approx(0.1, rel=0.05)
    assert results.curves.area[0] == pytest.approx(results.experiments.area.mean(), abs=0.002)


def test_only_the_limits_depend_on_other_lines(fitted):
    ours = repeats([0.05, 0.08, 0.2])
    steady, erratic = (
        fitted(pd.concat([ours, repeats(ic50s, "b")])).curves[:1]
        for ic50s in ([1, 1.2, 0.9], [0.01, 1, 50])
    )
    figures = steady.columns[~steady.columns.str.endswith(("_lower", "_upper"))]
    pd.testing.assert_frame_equal(steady[figures], erratic[figures], check_exact=True)


@pytest.mark.parametrize(
    ("ic50s", "bound", "wanted"),
    [
        ([2, 5, 40], ">", (2 * 5 * 10) ** (1 / 3)),
        ([40, 1e3, 1e6], ">", 10),
        ([1e-4, 0.01, 0.01], "<", (DOSES[-1] * 0.01**2) ** (1 / 3)),
    ],
)
def test_a_mean_that_takes_in_a_bound_is_a_bound(fitted, ic50s, bound, wanted):
    curve = fitted(repeats(ic50s)).curves.iloc[0]
    assert (curve.ic50_bound, curve.ic50) == (bound, pytest.approx(wanted, rel=0.05))
    assert curve.ic50_lower <= stats.gmean(ic50s) <= curve.ic50_upper
    assert curve.ic50_upper == np.inf if bound == ">" else curve.ic50_lower == 0


def test_bounds_on_both_sides_give_no_ic50(fitted):
    assert np.isnan(fitted(repeats([1e-5, 0.1, 1e3])).curves.ic50[0])


def test_an_experiment_whose_doses_stopped_short_is_no_bound(fitted):
    short = repeats([1], doses=DOSES[4:]).assign(experiment=0)
    curve = fitted(pd.concat([short, repeats([0.8, 1.25])])).curves.iloc[0]
    assert (curve.ic50_bound, curve.ic50) == ("", pytest.approx(1, rel=0.05))
    assert curve.emax == pytest.approx(1 / 11, abs=0.02)


def test_an_experiment_with_too_few_doses_is_not_counted(fitted):
    few = repeats([1], doses=DOSES[:2]).assign(experiment=9)
    assert fitted(pd.concat([few, repeats([1])])).curves.experiments[0] == 1
    results = fitted(pd.concat([few, repeats([1, 2])]))
    assert results.curves.experiments[0] == 2
    assert list(results.experiments.fit) == ["too few doses", "sigmoid", "sigmoid"]


def test_a_curve_says_so_if_an_experiments_fit_did_not_converge(fitted, monkeypatch):
    fit_all = fit_kernel.fit_all

    def second_stopped_early(*arguments):
        *results, converged, weights = fit_all(*arguments)
        return *results, converged * (np.arange(len(converged)) != 1), weights

    monkeypatch.setattr(fit_kernel, "fit_all", second_stopped_early)
    assert list(fitted(repeats([0.1, 0.2, 0.3])).curves.fit) == ["not converged"]


def test_gr_metrics_are_means_over_experiments_with_their_own_day_0(fitted):
    wells = repeats([0.05, 0.1, 0.2], noise=0.002).rename(columns={"viability": "gr"})
    controls = wells.groupby("experiment").head(3).assign(dose_uM=0, gr=1)
    wells = pd.concat([wells, controls]).assign(time=72)
    wells["cell_count"] = 500 * wells.experiment * (1 + wells.pop("gr")) ** 2
    start = controls.drop(columns="gr").assign(time=0, cell_count=500 * controls.experiment)
    results = fitted(pd.concat([wells, start]))
    curve, each = results.curves.iloc[0], results.experiments
    assert_allclose(each.gr50, [0.05, 0.1, 0.2], rtol=0.03)
    wanted = np.exp(stats.ttest_1samp(np.log(each.gr50), 0).confidence_interval())
    assert_allclose([curve.gr50_lower, curve.gr50_upper], wanted, rtol=0.03)
    wanted = stats.ttest_1samp(each.gr_aoc, 0).confidence_interval()
    assert_allclose([curve.gr_aoc_lower, curve.gr_aoc_upper], wanted, rtol=0.03)


def daily_values(lines, seed):
    """Lines × three days. The lines' variance equals their own daily one, so replicates' r is ½."""
    rng = np.random.default_rng(seed)
    return rng.normal(size=(lines, 1)) + rng.normal(size=(lines, 3)) + [-2, 0, 2]


@pytest.mark.parametrize("lines", [20, 45])
def test_the_ceiling_is_that_of_experiments_and_not_of_their_wells(fitted, lines):
    wells = pd.concat(
        repeats(10 ** (0.2 * days - 1), f"L{k}", f"D{seed}", seed=k)
        for seed in range(4)
        for k, days in enumerate(daily_values(lines, seed))
    )
    drugs = fitted(wells).drugs
    assert set(drugs.replicates) == {"experiments"}
    between_days = [np.corrcoef(daily_values(lines, seed).T) for seed in range(4)]
    r = np.array([matrix[np.triu_indices(3, 1)].mean() for matrix in between_days])
    assert_allclose(drugs.replicate_r, r, atol=0.04)
    assert_allclose(drugs.ceiling, np.sqrt(3 * r / (1 + 2 * r)), atol=0.04)  # Spearman and Brown
    of_one_day = fitted(wells[wells.experiment == 1]).drugs
    assert set(of_one_day.replicates) == {"wells"}
    assert of_one_day.replicate_r.min() > 0.95


def test_a_table_of_responses_is_judged_by_its_experiments_too(tmp_path):
    days = as_values(daily_values(1000, 0)).rename(columns={"curve": "cell_line", "value": "AUC"})
    wells = pd.concat(days.assign(replicate=k, AUC=days.AUC + k / 100) for k in (1, 2))
    wells.drop(columns=["error", "side"]).assign(drug="X").to_csv(tmp_path / "a.csv", index=False)
    agreement = read_response(tmp_path / "a.csv", Options()).agreements["X"]
    assert agreement.replicate_r == pytest.approx(0.5, abs=0.05)
