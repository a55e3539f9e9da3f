from drugscreen.pipeline.job import run_step
from drugscreen.report.page import write_report

run_step(snakemake, "html_report", write_report)
