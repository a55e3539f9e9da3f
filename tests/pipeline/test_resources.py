"""What a job asks a cluster for."""

import re

import pytest
from helpers import SMALL, small_screen, snakemake, write_inputs

from drugscreen.models.registry import METHODS
from drugscreen.pipeline.fit_jobs import megabytes_to_fit, megabytes_to_read, minutes_to_fit


def test_memory_and_time_follow_the_cohort():
    assert megabytes_to_fit(0.1, 45) < 1010
    gdsc2 = 931 * 23_000 * 4 / 1e6
    assert 2000 < megabytes_to_fit(gdsc2, 931) < 2500
    assert megabytes_to_fit(20, 10_000) > 10_000  # for matrices of lines × lines
    assert minutes_to_fit(gdsc2, [METHODS["bayes_enet"], METHODS["ml_enet"]], 1) <= 3
    assert minutes_to_fit(gdsc2, [METHODS["bayesreg_lasso"]], 2) > 30  # with a margin


def test_a_compressed_file_counts_for_more_and_an_absent_one_for_nothing(tmp_path):
    for name in ("plain.tsv", "packed.tsv.gz"):
        with (tmp_path / name).open("wb") as file:
            file.truncate(10_000_000)
    absent, plain, packed = (
        megabytes_to_read([tmp_path / name]) for name in ("absent", "plain.tsv", "packed.tsv.gz")
    )
    assert absent == 1000 < plain < packed


@pytest.mark.parametrize("rule", ["intersect_lines", "tune_elastic_net"])
def test_a_rule_asks_by_its_input_unless_the_user_says(tmp_path, rule):
    config = SMALL | write_inputs(tmp_path, *small_screen(genes=3000))
    if rule != "intersect_lines":
        snakemake(tmp_path, "results/selected_genes.tsv", **config)

    def asked(*options):
        plan = snakemake(tmp_path, "-n", *options, **config)
        return int(re.search(rf"rule {rule}:.*?mem_mb=(\d+)", plan, re.DOTALL)[1])

    assert 1005 < asked() < 1020
    assert asked("--set-resources", f"{rule}:mem_mb=777") == 777
