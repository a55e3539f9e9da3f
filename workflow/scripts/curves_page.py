"""Write the page of plates and curves."""

from drugscreen.pipeline.job import step
from drugscreen.report.curves_page import write_curves_page

with step(snakemake, "curves_page") as run:
    write_curves_page(run.out, run.settings)
