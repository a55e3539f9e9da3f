"""Compare each curve with that of one cell line or treatment."""

from drugscreen.doses.steps import compare_stored_curves
from drugscreen.pipeline.job import step

with step(snakemake, "compare_curves") as run:
    compare_stored_curves(run.out.doses, run.settings.compare_to)
