from drugscreen.pipeline.job import run_step
from drugscreen.transfer.preparation import prepare

run_step(snakemake, "transfer_samples", prepare)
