from drugscreen.evaluate.collect import collect
from drugscreen.pipeline.job import run_step

run_step(snakemake, "collect", collect)
