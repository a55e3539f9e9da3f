"""Gather the samples' predictions, score them against any measured responses, and show them."""

from drugscreen.pipeline.job import step
from drugscreen.report.page import write_transfer_report
from drugscreen.samples.scores import score_transfer

with step(snakemake, "transfer_report") as run:
    score_transfer(run.out, run.settings)
    write_transfer_report(run.out, run.settings, run.inputs)
