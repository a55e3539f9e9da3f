from drugscreen.pipeline.job import run_step
from drugscreen.transfer.retraining import predict_fold

run_step(snakemake, "transfer_fit", predict_fold)
