from drugscreen.evaluate.compare import compare
from drugscreen.pipeline.job import run_step

run_step(snakemake, "compare", compare)
