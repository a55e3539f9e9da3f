"""Find each drug's most similar drugs in the reference."""

from drugscreen.evaluate.neighbours import write_neighbours
from drugscreen.pipeline.job import step

with step(snakemake, "neighbours") as run:
    write_neighbours(run.out, run.settings)
