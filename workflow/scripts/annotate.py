"""Look up the genes' ids, symbols and descriptions."""

from drugscreen.cohort.annotation import annotate
from drugscreen.pipeline.job import step

with step(snakemake, "annotate") as run:
    annotate(run.out, run.settings)
