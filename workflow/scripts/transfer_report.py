"""Write the page on the new samples."""

from drugscreen.pipeline.job import step
from drugscreen.report.transfer_page import write_transfer_report

with step(snakemake, "transfer_report") as run:
    write_transfer_report(run.out, run.settings, run.inputs)
