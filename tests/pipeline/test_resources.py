"""What a job asks a cluster for."""

import re

import numpy as np
from helpers import make_cohort, small_screen, snakemake, write_inputs

from drugscreen.pipeline.plan import Plan
from drugscreen.pipeline.resources import megabytes_for, minutes_for_every_drug
from drugscreen.settings import load_settings
from drugscreen.sources.locations import local_path


def pretend_size(plan, lines, genes):
    """The file is sparse, and takes no room."""
    np.lib.format.open_memmap(plan.out.expression, "w+", np.float32, (lines, genes)).flush()


def test_memory_and_time_follow_the_cohort(tmp_path):
    plan = make_cohort(tmp_path, *small_screen(), methods="bayesreg_lasso", n_genes=1000)
    assert megabytes_for(plan, [plan.out.expression]) < 1010
    pretend_size(plan, 931, 23_000)
    assert 2000 < megabytes_for(plan, [plan.out.expression]) < 2500
    assert minutes_for_every_drug(plan) > 60  # two fits of over six minutes, with a margin
    pretend_size(plan, 10_000, 500)
    assert megabytes_for(plan, [plan.out.expression]) > 10_000  # for matrices of lines × lines


def test_a_public_file_counts_and_not_its_receipt(tmp_path, monkeypatch):
    monkeypatch.setenv("DRUGSCREEN_CACHE", str(tmp_path / "cache"))
    plan = Plan(load_settings({"response": "gdsc2", "results": tmp_path}))
    inputs = plan.source_files("expression")
    before, cached = megabytes_for(plan, inputs), local_path(plan.out, plan.settings.expression)
    cached.parent.mkdir(parents=True)
    with cached.open("wb") as file:
        file.truncate(100_000_000)
    assert megabytes_for(plan, inputs) > before + 1000


def test_a_rule_asks_by_its_input_unless_the_user_says(tmp_path):
    config = write_inputs(tmp_path, *small_screen(genes=3000))

    def asked(*options):
        plan = snakemake(tmp_path, "check", "-n", *options, **config)
        return int(re.search(r"rule intersect_lines:.*?mem_mb=(\d+)", plan, re.DOTALL)[1])

    assert 1005 < asked() < 1020
    assert asked("--set-resources", "intersect_lines:mem_mb=777") == 777
