"""How release 0.1 started a job: python -m drugscreen.steps RESULTS LOG STEP SETTINGS [ARG…]"""

import hashlib
import json
import os
import shlex
import subprocess
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from drugscreen.learn.methods import METHODS
from drugscreen.pipeline.job import logged, use_writable_kernel_cache
from drugscreen.pipeline.scheduler import CHECKOUT
from drugscreen.settings import keys_of, typed
from drugscreen.sources import locations
from drugscreen.store.layout import Layout

SOURCES = locations.SOURCES
COHORT = keys_of("cohort")
DOWNLOAD = keys_of("download")
STYLE = (*keys_of("style"), "label")
GRID = (*METHODS["bayes_enet"].settings, "n_mu_dense")
STEPS = {
    "download": "sources.download:download",
    "simulate": "cohort.simulate:write_demo",
    "cohort": "compat.cohort:assemble",
    "fit": "learn.fitting:fit_drug",
    "collect": "evaluate.collect:collect",
    "compare": "evaluate.compare:compare",
    "annotate": "cohort.genes.annotation:annotate",
    "biomarkers": "evaluate.biomarkers:write_biomarkers",
    "provenance": "pipeline.provenance:write_provenance",
    "figures": "report.figures.overview:draw_figures",
    "workbook": "report.workbook:write_workbook",
    "report": "report.page:write_report",
    "grid": "learn.dense_grid:score_grid",
    "figure3": "report.figures.grids:draw_figure3",
    "supplement": "report.figures.grids:draw_supplement",
    "paper_figures": "report.figures.paper:draw_paper_figures",
}
_THREADS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMBA_NUM")


def main(results: str, log_file: str, step: str, settings: str, *arguments: str) -> int:
    module, name = STEPS[step].split(":")
    function = getattr(import_module(f"drugscreen.{module}"), name)
    Path(log_file).parent.mkdir(parents=True, exist_ok=True)
    try:
        with logged(step, log_file):
            use_writable_kernel_cache(Layout(results))
            function(Layout(results), typed(json.loads(settings)), *arguments)
    except SystemExit:
        return 1
    return 0


def command(out: Layout, threads: int, conda: bool) -> str:
    """The start of a shell command that calls `main`."""
    variables = [f"{prefix}_THREADS={threads}" for prefix in _THREADS]
    if CHECKOUT:
        variables.append(f"PYTHONPATH={shlex.quote(str(CHECKOUT))}")
    python = "python" if conda else sys.executable
    return " ".join([*variables, shlex.join([python, "-P", "-m", __name__, str(out.root)])])


def compile_kernels(out: Layout) -> None:
    use_writable_kernel_cache(out)
    script = "from saddlenet.kernels import compile_all; compile_all()"
    environment = os.environ | ({"PYTHONPATH": str(CHECKOUT)} if CHECKOUT else {})
    subprocess.run([sys.executable, "-P", "-c", script], env=environment, check=False)


def fingerprint(*modules: str) -> str:
    """It changes with these modules' code, and now with any other of the project too."""
    found = hashlib.sha256(" ".join(sorted(modules)).encode())
    root = Path(__file__).parents[2]
    for package in ("drugscreen", "saddlenet"):
        for source in sorted((root / package).rglob("*.py")):
            found.update(source.read_bytes())
    return found.hexdigest()[:16]


def check_same_origin(out: Layout, settings: Mapping[str, Any]) -> None:
    """It refused a results folder that was made elsewhere. Any folder can be continued now."""


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
