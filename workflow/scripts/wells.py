"""Read the screen's wells into one table."""

from drugscreen.doses.steps import read_wells
from drugscreen.pipeline.job import step

with step(snakemake, "wells") as run:
    read_wells(run.out, run.settings)
