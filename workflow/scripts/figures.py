from drugscreen.pipeline.job import run_step
from drugscreen.report.figures.study import draw_study

run_step(snakemake, "figures", draw_study)
