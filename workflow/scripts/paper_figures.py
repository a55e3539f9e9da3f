"""Draw the paper's Figures 1, 2 and S1."""

from drugscreen.pipeline.job import step
from drugscreen.report.figures.paper import draw_paper_figures

with step(snakemake, "paper_figures") as run:
    draw_paper_figures(run.out, run.settings)
