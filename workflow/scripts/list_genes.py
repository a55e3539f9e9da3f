"""Write the biomarkers of a run whose report has none."""

from drugscreen.evaluate.biomarkers import write_biomarkers
from drugscreen.pipeline.job import step

with step(snakemake, "list_genes") as run:
    write_biomarkers(run.out, run.settings)
