"""Draw the paper's Figure 3b–d for one drug."""

from drugscreen.pipeline.job import step
from drugscreen.report.figures.paper import draw_figure3

with step(snakemake, "figure3bcd") as run:
    draw_figure3(run.out, run.settings, snakemake.wildcards.drug)
