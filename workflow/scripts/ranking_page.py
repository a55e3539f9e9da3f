"""Write the page with a view of each sample."""

from drugscreen.pipeline.job import step
from drugscreen.report.ranking_page import write_ranking_page

with step(snakemake, "ranking_page") as run:
    write_ranking_page(run.out, run.settings, run.inputs)
