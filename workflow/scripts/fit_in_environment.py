"""Fit by a user's script, in its own conda environment.

That environment need not have drugscreen, so the job starts again under Snakemake's own Python.
The environment stays active for the user's script.
"""

import os
import sys

if "DRUGSCREEN_PYTHON" not in os.environ:
    os.environ["DRUGSCREEN_PYTHON"] = sys.executable
    ours = snakemake.config["resolved"]["python"]
    os.execv(ours, [ours, *sys.argv])

from drugscreen.pipeline.job import fit_outputs

fit_outputs(snakemake)
