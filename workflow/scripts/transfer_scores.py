"""Gather the samples' predictions, and score them against any measured responses."""

from drugscreen.evaluate.transfer import score_transfer
from drugscreen.pipeline.job import step

with step(snakemake, "transfer_scores") as run:
    score_transfer(run.out, run.settings)
