"""Write the demo's simulated screen, and the tutorial's plates."""

from drugscreen.datasets.simulated import write_demo
from drugscreen.pipeline.job import step

with step(snakemake, "simulate") as run:
    write_demo(run.out, run.settings)
