"""Make a single fit, or a single model of all lines. It selects its own genes."""

from drugscreen.learn.fitting import fit_drug
from drugscreen.pipeline.job import job

wanted = snakemake.wildcards

with job(snakemake) as plan:
    fit_drug(plan.out, plan.settings, wanted.drug, wanted.method, wanted.get("fold"))
