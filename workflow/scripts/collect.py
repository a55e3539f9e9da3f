from drugscreen.evaluate.collect import collect
from drugscreen.evaluate.compare import compare
from drugscreen.pipeline.job import run_step

run_step(snakemake, "collect", collect, compare)
