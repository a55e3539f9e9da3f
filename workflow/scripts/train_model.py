"""Fit one drug's model of all lines, for the biomarkers and for `drugscreen predict`."""

from drugscreen.models.fitting import fit_folds
from drugscreen.pipeline.job import job

with job(snakemake) as (out, settings):
    fit_folds(out, settings, [snakemake.wildcards.drug], [snakemake.wildcards.method], [None])
