"""Write the page, the workbook and the figures of plates and curves."""

from drugscreen.core.notes import log_warnings
from drugscreen.datasets.locations import file_name
from drugscreen.pipeline.job import step
from drugscreen.report.curve_outputs import present_curves

with step(snakemake, "curves_page") as run:
    label = run.settings.label or file_name(run.settings.response)
    _, notes = present_curves(run.out.doses, run.settings, label, run.inputs)
    log_warnings(notes)
