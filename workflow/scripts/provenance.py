from drugscreen.pipeline.job import run_step
from drugscreen.pipeline.provenance import write_provenance

run_step(snakemake, "provenance", write_provenance)
