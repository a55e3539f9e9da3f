from drugscreen.pipeline.job import run_step
from drugscreen.report.transfer_page import write_transfer_report

run_step(snakemake, "transfer_report", write_transfer_report)
