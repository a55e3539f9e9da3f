from drugscreen.pipeline.job import run_step

run_step(snakemake, snakemake.params.step)
