"""Read the expression and the screen, and keep the cell lines that both have."""

from drugscreen.cohort.build import intersect_lines, response_from_wells
from drugscreen.pipeline.job import step

with step(snakemake, "intersect_lines") as run:
    intersect_lines(run.out, run.settings, response_from_wells(run.out, run.settings))
