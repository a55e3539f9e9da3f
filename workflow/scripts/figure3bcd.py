from drugscreen.pipeline.job import run_step
from drugscreen.report.figures.grids import draw_figure3

run_step(snakemake, "figure3bcd", draw_figure3)
