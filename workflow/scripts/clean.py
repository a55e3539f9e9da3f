"""Delete all that the workflow made in the results folder."""

from drugscreen.pipeline.clean import clean
from drugscreen.pipeline.job import job

with job(snakemake) as plan:
    clean(plan.out)
