"""Each claim's rule, with both outcomes, and what may be called reproduced."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, small_screen
from matplotlib.colors import rgb_to_hsv, to_rgb

from drugscreen.cohort.stored import Cohort
from drugscreen.evaluate import claims
from drugscreen.evaluate.claims import check_claims, replication_table
from drugscreen.evaluate.paper_study import THE_PAPERS_STUDY, example_drug_id, what_was_run
from drugscreen.evaluate.scores import collect
from drugscreen.models.fitting import fit_folds
from drugscreen.report.figures.overview import figure3a
from drugscreen.settings import load_settings
from drugscreen.store.tables import read_table

BASE = np.linspace(0.7, 0.1, 17)  # of each drug
LEAD = np.linspace(0.08, 0.01, 17)
BAYESIAN = ("bayes_enet", "bayesreg_lasso", "bayesreg_horseshoe")


def grid(mu=0.055, tau=3162, drug="PD-0325901"):
    return {"drug": drug, "mus": [0.01, mu], "taus": [1e6, tau], "bayes_r": np.eye(2) * [0, 1]}


def observed(lead=LEAD, mu=0.05, tau=3162, seconds=30, verdict="predictable", **shifts):
    """As the paper has it, unless an argument says otherwise. `shifts` move a method's r."""
    rows = []
    for method in (*BAYESIAN, "ml_enet", "ridge"):
        r = BASE + (lead if method in BAYESIAN else 0) + shifts.get(method, 0)
        table = pd.DataFrame({"drug": range(17), "method": method, "median_r": r})
        tuned = {"mu": mu, "tau": tau, "seconds": seconds}
        if method != "bayes_enet":
            tuned = {"mu": 0.02, "tau": np.inf, "seconds": 44}
        rows.append(table.assign(verdict=verdict, **tuned))
    table = pd.concat(rows)
    return claims.Observed(18_926, 474, 17, table, table, 1e6, grid())


def only(run, query):
    return replace(run, summary=run.summary.query(query), scores=run.scores.query(query))


def statuses(run, study=THE_PAPERS_STUDY):
    return replication_table(run, study).set_index("claim").status


def test_the_papers_findings_are_reproduced_only_by_its_own_study():
    assert set(statuses(observed())) == {"reproduced"}
    assert set(statuses(observed(), "other data")) == {"holds on these data"}


HALF = np.arange(17) < 8
DIFFERING = {
    "Genes": [replace(observed(), genes=18_925)],
    "Cell lines": [replace(observed(), lines=475)],
    "Compounds": [replace(observed(), compounds=19)],
    "Bayesian above maximum likelihood": [observed(ml_enet=0.045), observed(ridge=0.06)],
    "Most for the predictable drugs": [observed(lead=LEAD[::-1])],
    "Little between the Bayesian methods": [observed(bayesreg_lasso=0.031)],
    "Larger μ than maximum likelihood": [observed(mu=np.where(HALF, 0.05, 0.02))],
    "Range of τ": [observed(tau=np.where(HALF, 1e4, 17_783))],
    "PD-0325901's μ and τ": [
        replace(observed(), example_grid=grid(**far)) for far in ({"mu": 0.12}, {"tau": 17_783})
    ],
    "Faster than sampling": [observed(seconds=45)],
}


@pytest.mark.parametrize("claim", [claim.name for claim in claims.CLAIMS])
def test_each_claim_can_differ_by_itself(claim):
    for run in DIFFERING[claim]:
        found = statuses(run)
        assert dict(found[found != "reproduced"]) == {claim: "differs"}
        assert statuses(run, "other data")[claim] == "does not hold on these data"


@pytest.mark.parametrize(
    ("run", "untested"),
    [
        (only(observed(), "drug < 4"), 2),
        (only(observed(), "method == 'ridge'"), 7),
        (only(observed(), "not method.str.startswith('bayesreg')"), 2),
        (only(observed(), "method != 'ridge'"), 2),
        (replace(observed(), highest_tau=1e4), 1),
        (replace(observed(), example_grid=grid(drug="Topotecan")), 1),
        (observed(verdict="too few lines to tell"), 6),
    ],
)
def test_a_claim_that_the_run_cannot_judge_is_not_tested(run, untested):
    assert dict(statuses(run).value_counts()) == {
        "reproduced": 10 - untested,
        "not tested": untested,
    }


@pytest.mark.parametrize("lines", [20, 45])
def test_no_finding_holds_on_shuffled_responses(tmp_path, lines):
    expression, response = small_screen("ABCDEF", lines)
    response["AUC"] = np.random.default_rng(0).permutation(response.AUC)
    plan = make_cohort(tmp_path, expression, response, min_lines=15)
    fit_folds(plan.out, plan.settings, plan.drug_ids(), plan.methods, plan.folds)
    plan.out.annotation.write_bytes(plan.out.genes.read_bytes())
    collect(plan.out, plan.settings)
    check_claims(plan.out, plan.settings, None)
    table = read_table(plan.out.replication)
    assert list(table.status) == ["does not hold on these data"] * 3 + ["not tested"] * 7


def test_figure_3_is_of_the_papers_drug_however_it_is_spelt(tmp_path):
    plan = make_cohort(tmp_path, *small_screen(("A", "PD0325901")))
    assert example_drug_id(plan, plan.out.summary) == "PD0325901"


def test_the_papers_files_are_known_by_their_content_and_its_protocol_by_the_settings(
    shared, tmp_path
):
    """The screen is the real one. The expression is invented, but for the values that mark it."""
    screen = pd.read_csv(shared / "data/CCLE_NP24.2009_Drug_data_2015.02.24.csv")
    screen = screen[["Primary Cell Line Name", "Compound", "ActArea"]]
    names = [*screen["Primary Cell Line Name"].unique(), *(f"OTHER{k}" for k in range(413))]
    values = np.random.default_rng(0).normal(7, 1, (30, 917))
    unmarked = pd.DataFrame(values, pd.Index([f"{k + 1}0_at" for k in range(30)], name="id"), names)
    marked = unmarked.copy()
    marked.iloc[:3, names.index("1321N1")] = 6.1161, 8.1556, 9.7864

    def study(expression=marked, response=screen, **config):
        plan = make_cohort(tmp_path, expression, response)
        lines = read_table(plan.out.cell_lines)
        return what_was_run(Cohort(plan.out), lines, load_settings(config))

    assert study() == study(seed=2, final_mu="ml", compound_filter=True) == THE_PAPERS_STUDY
    assert study(n_genes=200, folds=1) == "the paper's data, with other 'folds', 'n_genes'"
    shuffled = screen.assign(ActArea=screen.groupby("Compound").ActArea.transform(np.roll, 1))
    others = study(unmarked), study(marked.iloc[:, :-1]), study(response=shuffled)
    assert set(others) == {"other data than the paper's"}


def test_figure_3a_has_the_colours_of_the_papers_caption():
    hues = {"bayes_enet": 0, "bayes_lasso": 220, "horseshoe": 55, "ml_enet": 285, "ridge": 140}
    figure = figure3a(pd.DataFrame(0.5, ["A"], list(hues)), "")
    found = [360 * rgb_to_hsv(to_rgb(bar.get_facecolor()))[0] for bar in figure.axes[0].patches]
    assert found == pytest.approx(list(hues.values()), abs=25)


def test_figure3a_gives_extra_methods_their_own_colours_and_spans_the_repeats():
    medians = pd.DataFrame(0.5, ["B", "A"], ["ridge", "svr", "mine"])
    pairs = pd.MultiIndex.from_product([medians.columns, ["A", "B"]])
    spread = pd.DataFrame({"min": np.arange(6) / 20, "max": 0.6}, pairs)
    (ax,) = figure3a(medians, "", spread=spread).axes
    assert len({bar.get_facecolor() for bar in ax.patches}) == 3
    assert ax.get_legend_handles_labels()[1] == ["Ridge", "svr", "mine"]
    ends = [segment[:, 1].tolist() for segment in ax.collections[1].get_segments()]
    assert ends == [[0.15, 0.6], [0.1, 0.6]]
