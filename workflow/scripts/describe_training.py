"""Say what the models were trained on, so that new samples can be compared with it."""

from drugscreen.pipeline.job import step
from drugscreen.samples.scales import describe_training

with step(snakemake, "describe_training") as run:
    describe_training(run.out)
