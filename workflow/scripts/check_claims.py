"""Set each of the paper's claims beside what this run found."""

from pathlib import Path

from drugscreen.evaluate.claims import check_claims
from drugscreen.pipeline.job import step

example_grid = next(map(Path, snakemake.input.example_grid), None)

with step(snakemake, "check_claims") as run:
    check_claims(run.out, run.settings, example_grid)
