"""The study with a storage provider. test_slurm.py runs it with nothing shared between nodes."""

import os

import pytest
from helpers import SMALL, run, small_screen, snakemake, snakemake_command, write_inputs
from pandas.testing import assert_frame_equal

from drugscreen.store.tables import read_table

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("targets", "settings"),
    [
        (["all"], {"methods": "bayes_enet,ridge"}),
        (["all", "rank"], {"protocol": "screen", "new_expression": "expression.csv"}),
    ],
)
def test_results_go_to_storage_and_inputs_come_from_there_or_from_here(tmp_path, targets, settings):
    work, far = tmp_path / "work", tmp_path / "far"
    config = SMALL | settings | {"n_folds": 2, "figure_dpi": 30, "sample_kind": "cell_line"}
    config |= {"expression": "expression.csv", "response": "response.csv"}
    write_inputs(work, *small_screen())
    snakemake(work, "here/predictions.tsv", **config, results="here")
    far.mkdir()
    (work / "response.csv").rename(far / "response.csv")

    options = "--default-storage-provider", "fs", "--default-storage-prefix", far
    options += "--shared-fs-usage", "none"
    snakemake(work, *targets, *options, **config)
    assert_frame_equal(
        *map(read_table, [far / "results/predictions.tsv", work / "here/predictions.tsv"])
    )
    assert "response.csv" in (far / "results/report.html").read_text()
    assert (far / "results/transfer/ranking.html").exists() == ("rank" in targets)
    assert not (work / "results/summary.tsv").exists()
    again = snakemake_command(*targets, *options, **config)  # a process that exits as usual
    assert "Nothing to be done" in run(again, work)

    expression, _ = small_screen()
    expression[::-1].set_axis(expression.index).to_csv(work / "expression.csv")
    os.utime(work / "expression.csv", (0, 0))
    snakemake(work, "all", *options, **config)
    assert read_table(far / "results/leads.tsv").gene[0] == "G39"
