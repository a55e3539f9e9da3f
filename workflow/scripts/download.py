"""Fetch a URL, unless its file is there already."""

from pathlib import Path

from drugscreen.datasets.download import download, url_of
from drugscreen.pipeline.job import job

with job(snakemake) as (out, settings):
    if not (path := Path(snakemake.output.file)).exists():
        download(out, settings, url_of(path, out, settings))
