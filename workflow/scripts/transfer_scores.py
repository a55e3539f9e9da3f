from drugscreen.evaluate.transfer import score_transfer
from drugscreen.pipeline.job import run_step

run_step(snakemake, "transfer_scores", score_transfer)
