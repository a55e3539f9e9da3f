"""Fetch a URL, unless its file is there already. --forcerun renews only what was fetched."""

from pathlib import Path

from drugscreen.pipeline.job import job
from drugscreen.pipeline.scheduler import is_forced
from drugscreen.sources.download import download, may_be_renewed

with job(snakemake) as plan:
    path = Path(snakemake.output.file)
    if not path.exists() or (is_forced(snakemake.rule) and may_be_renewed(plan.out, path)):
        download(plan.out, plan.settings, plan.url_of(snakemake.output.file))
