from drugscreen.cohort.build import assemble
from drugscreen.pipeline.job import run_step

run_step(snakemake, "cohort", assemble)
