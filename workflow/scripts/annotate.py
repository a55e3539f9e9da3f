from drugscreen.cohort.annotation import annotate
from drugscreen.pipeline.job import run_step

run_step(snakemake, "annotate", annotate)
