"""Fit a dose–response curve for each drug and cell line."""

from drugscreen.doses.steps import fit_wells
from drugscreen.pipeline.job import step

with step(snakemake, "fit_curves") as run:
    fit_wells(run.out.doses)
