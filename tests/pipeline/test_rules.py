"""The rules read as the paper's protocol."""

import re
from itertools import pairwise

import pytest
from helpers import ROOT, SMALL, make_cohort, run_fit, small_screen, snakemake, write_inputs

import drugscreen
from drugscreen.core.notes import InputError
from drugscreen.models.registry import Family
from drugscreen.pipeline.launch import command
from drugscreen.samples.stored_models import chosen_models, load_models
from drugscreen.store.tables import read_table

FITTING = ("tune_elastic_net", "fit_baselines", "run_samplers")


def edges(folder, **config):
    graph = snakemake(folder, "--rulegraph", **config)
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    return {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}


def test_the_rule_graph_is_the_protocol_before_anything_is_read(tmp_path):
    first = ["download", "intersect_lines", "filter_compounds", "select_genes"]
    expected = {*pairwise(first), *pairwise(["aggregate", "check_claims", "report"])}
    expected |= {edge for rule in FITTING for edge in (("select_genes", rule), (rule, "aggregate"))}
    assert expected <= edges(tmp_path)
    assert not (tmp_path / "results").exists()


def test_a_run_has_only_the_rules_that_it_needs(tmp_path):
    found = edges(tmp_path, protocol="screen", **write_inputs(tmp_path, *small_screen()))
    before_aggregate = {rule for rule, follower in found if follower == "aggregate"}
    assert {"fit_ensemble", "fit_baselines"} <= before_aggregate
    assert not {"select_genes", "tune_elastic_net", "check_claims"} & {rule for rule, _ in found}


def test_a_rule_has_the_script_of_its_name_or_else_it_fits():
    text = "".join(path.read_text() for path in sorted((ROOT / "workflow").rglob("*.smk")))
    scripts = {}
    rule = r"(?m)^( *)(?:rule|checkpoint) (\w+):\n((?:(?:\1 .*)?\n)*)"
    for _, name, body in re.findall(rule, text):
        if script := re.search(r"scripts/(\w+)\.py", body):
            scripts[name] = script[1]
    assert {name for name in scripts if scripts[name] != name} == set(Family)
    used = {*scripts.values(), "fit_in_environment"}  # which is for the rules of `extra_methods`
    assert {path.stem for path in (ROOT / "workflow/scripts").glob("*.py")} == used


def test_no_code_reaches_into_snakemake():
    files = [
        *ROOT.glob("workflow/**/*.smk"),
        *ROOT.glob("src/**/*.py"),
        ROOT / "workflow/Snakefile",
    ]
    private = re.compile(r"\.(dag|dag_settings|persistence|scheduler)\b|workflow\._")
    assert [path for path in files if private.search(path.read_text())] == []


@pytest.mark.parametrize("options", [["--profile", "slurm"], ["--profile=slurm"]])
def test_the_bundled_profile_is_found_in_either_spelling(options):
    assert command(options)[-1].endswith(str(ROOT / "workflow/profiles/slurm"))
    assert "--cores" not in command(options)


def test_a_drug_that_was_set_aside_gives_the_reason_wherever_it_is_named(tmp_path):
    expression, response = small_screen(("Flat 2", "Flat 1"))
    response.loc[response.drug == "Flat 1", "AUC"] = 1
    plan, reason = make_cohort(tmp_path, expression, response), "was set aside: no variance"
    run_fit(plan, *plan.drug_ids(), "ridge")
    for name in (
        lambda: plan.drug_ids_of("flat-1"),
        lambda: drugscreen.Results(plan.out.root).plot("G1", "Flat 1"),
        lambda: chosen_models(load_models(plan.out.models), ["Flat 1"], None),
    ):
        with pytest.raises(InputError, match=reason):
            name()

    config = SMALL | write_inputs(tmp_path, expression, response)
    snakemake(tmp_path, "check", **config)
    folder = read_table(plan.out.drugs).set_index("drug").folder["Flat 1"]
    for target in ("fits/{}/fold1/ridge.npz", "figures/drugs/{}.png", "figures/figure3bcd/{}.png"):
        said = snakemake(tmp_path, f"results/{target.format(folder)}", ok=False, **config)
        assert reason in said
        assert "Did you mean" not in said
