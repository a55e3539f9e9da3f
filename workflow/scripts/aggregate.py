"""Score the held-out predictions, take each drug's median, and compare the methods."""

from drugscreen.evaluate.compare import compare
from drugscreen.evaluate.scores import collect
from drugscreen.pipeline.job import step

with step(snakemake, "aggregate") as run:
    collect(run.out, run.settings)
    compare(run.out, run.settings)
