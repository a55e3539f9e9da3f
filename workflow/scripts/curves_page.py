"""Write the page, the workbook and the figures of plates and curves."""

from drugscreen.pipeline.job import step
from drugscreen.report.curve_outputs import write_curves_page

with step(snakemake, "curves_page") as run:
    write_curves_page(run.out, run.settings, run.inputs)
