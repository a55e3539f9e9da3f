from drugscreen.evaluate.neighbours import write_neighbours
from drugscreen.pipeline.job import run_step

run_step(snakemake, "neighbours", write_neighbours)
