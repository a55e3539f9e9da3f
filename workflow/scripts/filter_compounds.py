"""Set aside the compounds that are inactive, or measured in too few lines."""

from drugscreen.cohort.compound_filter import filter_compounds
from drugscreen.pipeline.job import step

with step(snakemake, "filter_compounds") as run:
    filter_compounds(run.out, run.settings)
