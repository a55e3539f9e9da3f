"""Fetch a URL, unless its file is there already."""

from pathlib import Path

from drugscreen.pipeline.job import job
from drugscreen.pipeline.scheduler import is_forced
from drugscreen.sources.download import download

with job(snakemake) as plan:
    if is_forced(snakemake.rule) or not Path(snakemake.output.file).exists():
        download(plan.out, plan.settings, plan.url_of(snakemake.output.file))
