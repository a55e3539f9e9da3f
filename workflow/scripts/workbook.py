from drugscreen.pipeline.job import run_step
from drugscreen.report.workbook import write_workbook

run_step(snakemake, "workbook", write_workbook)
