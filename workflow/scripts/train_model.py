"""Fit the models of all lines, for the biomarkers and for `drugscreen predict`."""

from drugscreen.pipeline.job import fit_batch

fit_batch(snakemake)
