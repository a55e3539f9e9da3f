from drugscreen.evaluate.biomarkers import write_biomarkers
from drugscreen.pipeline.job import run_step

run_step(snakemake, "biomarkers", write_biomarkers)
