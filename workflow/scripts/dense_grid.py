"""Score one drug's denser grid of μ and τ on the outer test lines."""

from drugscreen.evaluate.dense_grid import score_grid
from drugscreen.pipeline.job import step

with step(snakemake, "dense_grid") as run:
    score_grid(run.out, run.settings, snakemake.wildcards.drug)
