"""Select the genes most correlated with each drug in each fold's training lines."""

from drugscreen.models.selection import select_genes
from drugscreen.pipeline.job import step

with step(snakemake, "select_genes") as run:
    select_genes(run.out, run.settings)
