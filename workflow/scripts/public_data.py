"""Have a public file in the shared cache, and write its receipt."""

from pathlib import Path

from drugscreen.core.notes import looked_up
from drugscreen.datasets.catalog import PUBLIC_FILES
from drugscreen.datasets.public import announce_fetch, provide
from drugscreen.pipeline.job import job

with job(snakemake) as (_, settings):
    by_name = {file.name: file for file in PUBLIC_FILES.values()}
    file = looked_up("public file", snakemake.wildcards.name, by_name)
    announce_fetch(file)
    provide(file, settings).write(Path(snakemake.output.receipt))
