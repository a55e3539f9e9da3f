"""List the genes that the samples and the screen both have."""

from drugscreen.pipeline.job import step
from drugscreen.samples.fitting import write_shared_genes

with step(snakemake, "shared_genes") as run:
    write_shared_genes(run.out, run.settings)
