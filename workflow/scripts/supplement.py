"""Draw the paper's Figures S2 and S3."""

from drugscreen.pipeline.job import step
from drugscreen.report.figures.paper import draw_supplement

with step(snakemake, "supplement") as run:
    draw_supplement(run.out, run.settings)
