from drugscreen.pipeline.job import run_step
from drugscreen.pipeline.provenance import write_provenance
from drugscreen.report.figures.overview import draw_figures
from drugscreen.report.page import write_report
from drugscreen.report.workbook import write_workbook

run_step(snakemake, "write_report", write_provenance, draw_figures, write_workbook, write_report)
