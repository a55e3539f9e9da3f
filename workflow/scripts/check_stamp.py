"""Stop if a target is out of date, though Snakemake could not tell."""

from pathlib import Path

from drugscreen.pipeline.job import job
from drugscreen.pipeline.steps import Stamp

with job(snakemake) as (out, settings):
    if stamp := Stamp.read(Path(snakemake.input.stamp)):
        stamp.require_current(out, settings)
