"""Read the new samples, match their genes and lines, and harmonise them."""

from drugscreen.pipeline.job import step
from drugscreen.samples.prepared import prepare

with step(snakemake, "transfer_samples") as run:
    prepare(run.out, run.settings)
