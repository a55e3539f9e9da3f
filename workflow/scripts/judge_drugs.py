"""Score how well each drug is predicted from the shared genes."""

from drugscreen.pipeline.job import step
from drugscreen.samples.ranking import judge_drugs

with step(snakemake, "judge_drugs") as run:
    judge_drugs(run.out, run.settings)
