"""Test each drug's signature from the reference, and find the drugs and pathways most like it."""

from drugscreen.evaluate.neighbours import write_neighbours
from drugscreen.pipeline.job import step

with step(snakemake, "neighbours") as run:
    write_neighbours(run.out, run.settings)
