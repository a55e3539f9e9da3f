"""Write the demo's simulated screen, and the tutorial's plates."""

from drugscreen.cohort.simulate import write_demo
from drugscreen.pipeline.job import job

with job(snakemake) as plan:
    write_demo(plan.out, plan.settings)
