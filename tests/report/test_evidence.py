"""One small screen with clones, batches, a bound, a mutation and a reference, from end to end."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import small_screen, snakemake, write_inputs
from numpy.testing import assert_allclose

import drugscreen
from drugscreen.evaluate.dense_grid import score_grid
from drugscreen.models.catalog import FitCatalog
from drugscreen.report.figures import overview
from drugscreen.settings import load_settings
from drugscreen.store.files import read_npz
from drugscreen.store.tables import read_table

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("evidence")]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evidence")
    expression, response = small_screen(["A", "B"], lines=120)
    response.to_csv(folder / "public.csv", index=False)
    expression.loc["G30"] = expression.loc["G0"] + np.random.default_rng(0).normal(0, 0.05, 120)
    lines = expression.columns[:48]
    ours = response[response.cell_line.isin(lines)].assign(batch=np.tile(np.arange(48) // 24, 2))
    ours["IC50"] = ours.pop("AUC").clip(upper=7.5)
    pd.DataFrame({"cell_line": lines[:8], "group": [*"aabbccdd"]}).to_csv(
        folder / "g.csv", index=False
    )
    mutated = pd.DataFrame([np.arange(48) % 6 == 0], pd.Index(["M"], name="gene"), lines)
    mutated.astype(int).to_csv(folder / "mutations.csv")
    (folder / "targets.csv").write_text("drug,pathway\nA,<b>MAPK\nB,DNA\n")
    config = write_inputs(folder, expression, ours) | {"protocol": "screen", "figure_dpi": 40}
    config |= {"reference": "public.csv", "mutations": "mutations.csv", "groups": "g.csv"}
    config |= {"drug_targets": "targets.csv", "results": str(folder / "results")}
    return folder, config, snakemake(folder, **config)


def test_the_terminal_names_the_leads_and_what_the_reference_says(study):
    said = study[2]
    assert re.search(r"G(0|30) \((moderate|weak); or G(30|0)\)", said)
    assert "holds for 2 of 2 drugs" in said
    assert "discovers no gene" in said
    assert "Hypotheses to test: 'A resembles <b>MAPK'" in said


def test_a_drugs_volcano_plot_has_its_tests_and_leads_to_their_genes(study, open_alone):
    results = study[0] / "results"
    page = open_alone(results / "report.html", "#drug=B")
    tests = pd.read_parquet(results / "all_associations.parquet").query("drug == 'B'")
    drawn = page.evaluate("document.getElementById('drug-volcano').data.map((t) => [t.x, t.y])")
    found = tests[tests.found].sort_values("p")
    assert_allclose(drawn[1], [found.effect, -np.log10(found.p)], rtol=1e-5)
    assert 25 < len(drawn[0][0]) <= (~tests.found).sum()
    point = page.locator("#drug-volcano .scatterlayer .trace").last.locator(".point").first
    point.scroll_into_view_if_needed()
    point.click(force=True, delay=50)
    page.wait_for_function(
        "gene => document.getElementById('gene').value === gene", arg=found.gene.iloc[0]
    )


def test_a_drugs_view_says_what_it_rests_on(study, open_alone):
    results = study[0] / "results"
    page = open_alone(results / "report.html", "#drug=A&gene=M")
    score = read_table(results / "summary.tsv").set_index(["drug", "method"]).loc["A", "ensemble"]
    view = page.inner_text("#drug-view")
    for phrase in (
        "Related lines count once, which leaves 44.",
        "It is judged within batches",
        f"Beyond the tissue, r = {score.r_beyond_tissue:.2f}.",
        f"Beyond the other drugs' mean prediction, r = {score.r_beyond_other_drugs:.2f}.",
        f"{score.censored:.0%} of the lines are censored: known only as at least 2.01.",  # ln 7.5
        f"the intervals cover {score.coverage_uncensored:.0%}",
        "go with the response about as closely: G",
        "That confirms a known pattern, and discovers no gene.",
        "A hypothesis: it may act on “<b>MAPK”",
    ):
        assert phrase in view
    ticks = page.locator("#gene-plot-0 .xtick").all_text_contents()
    assert ticks == ["Wild type (40)", "Mutated (8)"]

    with page.expect_download() as download:
        page.locator("#drug-about button").click()
    saved = pd.read_csv(download.value.path(), keep_default_na=False)
    table = read_table(results / "predictions.tsv").query("drug == 'A' and method == 'ensemble'")
    numbers = ["observed", "predicted", "lower", "upper", "batch_shift"]
    assert_allclose(saved[numbers], table[numbers], atol=0.011)
    assert list(saved.upper_bound) == list(table.upper_bound)


def test_a_mutation_is_plotted_as_two_groups(study):
    (ax,) = drugscreen.load(study[0] / "results").plot("M", "A").axes
    assert [label.get_text() for label in ax.get_xticklabels()] == ["Wild type (40)", "Mutated (8)"]
    assert np.bincount(ax.lines[0].get_xdata().round().astype(int)).tolist() == [40, 8]


def test_figures_of_small_folds_show_the_tables_r(study, monkeypatch):
    plan, drawn = FitCatalog.of(load_settings(study[1])), {}
    monkeypatch.setattr(overview, "save", lambda figure, path: drawn.update({path.stem: figure}))
    monkeypatch.setattr(overview, "draw_drugs", lambda *arguments: None)
    overview.draw_figures(plan.out, plan.settings)
    expected = sorted(read_table(plan.out.summary).r)
    bars = drawn["figure3a"].axes[0].patches
    assert sorted(bar.get_height() for bar in bars) == pytest.approx(expected)
    lines = [line for ax in drawn["comparison"].axes for line in ax.lines]
    points = [line.get_ydata()[0] for line in lines if line.get_marker() == "o"]
    assert sorted(points) == pytest.approx(expected)

    score_grid(plan.out, plan.settings | {"n_mu_dense": 3, "taus_per_decade": 1}, "B")
    grid = read_npz(plan.out.grid("B"))
    assert not grid["by_fold"]
    assert 0.6 < grid["ml_r"].max() < 0.95


def test_a_changed_table_of_groups_refits_and_a_users_leads_are_kept(study, tmp_path):
    folder, config = study[0], study[1] | {"results": str(tmp_path), "groups": tmp_path / "g.csv"}
    (tmp_path / "g.csv").write_text((folder / "g.csv").read_text())
    (tmp_path / "leads.tsv").write_text("mine")
    assert "'leads.tsv' may be replaced" in snakemake(folder, **config)
    assert [path.read_text() for path in tmp_path.glob("kept/*/leads.tsv")] == ["mine"]
    (tmp_path / "g.csv").write_text((folder / "g.csv").read_text().replace(",b", ",a"))
    snakemake(folder, **config)
    assert set(read_table(tmp_path / "summary.tsv").independent_lines) == {43}
