"""Say what the models were trained on, so that new samples can be compared with it."""

from drugscreen.learn.training_expression import describe_training
from drugscreen.pipeline.job import step

with step(snakemake, "describe_training") as run:
    describe_training(run.out)
