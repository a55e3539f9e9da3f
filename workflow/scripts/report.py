"""Write the biomarkers, the figures, the workbook and the page."""

from drugscreen.evaluate.biomarkers import write_any_biomarkers
from drugscreen.pipeline.hooks import write_provenance
from drugscreen.pipeline.job import step
from drugscreen.report.figures.overview import draw_figures
from drugscreen.report.page import write_report
from drugscreen.report.workbooks import write_workbook

with step(snakemake, "report") as run:
    write_any_biomarkers(run.out, run.settings)
    write_provenance(run.out, run.settings, run.inputs)
    draw_figures(run.out, run.settings)
    write_workbook(run.out, run.settings)
    write_report(run.out, run.settings)
