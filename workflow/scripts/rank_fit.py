"""Fit every drug on the shared genes, without one fold's lines."""

from drugscreen.pipeline.job import step
from drugscreen.pipeline.scheduler import is_forced
from drugscreen.ranking.fitting import fit_fold

fold = snakemake.wildcards.held.removeprefix("fold")

with step(snakemake, "rank_fit") as run:
    run.outputs += fit_fold(run.out, run.settings, fold, is_forced(snakemake.rule))
