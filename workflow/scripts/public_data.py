"""Have a public file in the shared cache, and write its receipt."""

from pathlib import Path

from drugscreen.pipeline.job import job
from drugscreen.sources.public import provide

with job(snakemake) as plan:
    file = plan.public_file(snakemake.wildcards.name)
    provide(file, plan.settings).write(Path(snakemake.output.receipt))
