from drugscreen.pipeline.job import run_step
from drugscreen.transfer.carry import prepare

run_step(snakemake, "transfer_samples", prepare)
