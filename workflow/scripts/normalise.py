"""Turn each well's signal into a viability, and judge each plate."""

from drugscreen.doses.steps import normalise_wells
from drugscreen.pipeline.job import step

with step(snakemake, "normalise") as run:
    normalise_wells(run.out.doses, run.settings)
