"""Fit on the genes that the samples have, and predict those that one fold holds out."""

from drugscreen.pipeline.job import step
from drugscreen.samples.fitting import predict_fold

with step(snakemake, "transfer_fit") as run:
    predict_fold(run.out, run.settings, int(snakemake.wildcards.held))
