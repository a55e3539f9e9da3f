from drugscreen.pipeline.job import run_step
from drugscreen.report.figures.paper import draw_paper_figures

run_step(snakemake, "paper_figures", draw_paper_figures)
