"""Read the screen's wells into one table."""

from drugscreen.datasets.locations import describe_inputs, local_paths
from drugscreen.doses.steps import read_wells
from drugscreen.pipeline.job import step

with step(snakemake, "wells") as run:
    paths = local_paths(run.out, run.settings, ["response"])
    describe_inputs(paths, run.settings)  # for its check of a known checksum
    read_wells(paths["response"], run.out.doses, run.settings)
