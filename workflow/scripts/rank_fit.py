"""Fit every drug on the shared genes, without one fold's lines."""

from pathlib import Path

from drugscreen.pipeline.job import step
from drugscreen.samples.fitting import fit_fold

with step(snakemake, "rank_fit") as run:
    fit_fold(run.out, run.settings, int(snakemake.wildcards.held), Path(snakemake.output.models))
