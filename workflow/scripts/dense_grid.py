from drugscreen.learn.dense_grid import score_grid
from drugscreen.pipeline.job import run_step

run_step(snakemake, "dense_grid", score_grid)
