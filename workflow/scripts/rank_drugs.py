"""Put each sample's drugs in order."""

from drugscreen.pipeline.job import step
from drugscreen.samples.ranking import rank_drugs

with step(snakemake, "rank_drugs") as run:
    rank_drugs(run.out, run.settings)
