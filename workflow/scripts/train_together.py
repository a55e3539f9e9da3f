"""Fit every drug's model of all lines, by a method whose drugs share work."""

from pathlib import Path

from drugscreen.models.fitting import fit_folds
from drugscreen.pipeline.job import job

with job(snakemake) as (out, settings):
    Path(snakemake.output.bases).mkdir(parents=True, exist_ok=True)
    models = Path(snakemake.output.models)
    fit_folds(out, settings, None, [snakemake.wildcards.method], [None], models=models)
