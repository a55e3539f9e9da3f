from drugscreen.pipeline.job import run_step
from drugscreen.report.figures.grids import draw_supplement

run_step(snakemake, "supplement", draw_supplement)
