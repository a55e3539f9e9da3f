"""Snakemake, as the `drugscreen` command starts it."""

import runpy

from drugscreen.pipeline.garbage import collect_less_often

if __name__ == "__main__":
    collect_less_often()
    runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
