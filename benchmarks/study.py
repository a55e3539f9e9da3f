"""The whole workflow, beside the first release.

python -m benchmarks.study [dry] [demo] [full]
bash tests/pipeline/with-slurm.sh python -m benchmarks.study slurm
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.common import print_table
from benchmarks.runs import (
    FIRST_RELEASE,
    STAND_IN,
    compile_kernels,
    first_release,
    simulate,
    snakemake,
)
from drugscreen.settings import BUNDLE
from drugscreen.store.tables import read_table


def releases(folder: Path) -> dict[str, Path]:
    return {FIRST_RELEASE: first_release(folder), "now": BUNDLE}


def kernel_start() -> float:
    """CPU seconds that a job spends loading numba and its kernels, within its first fits."""
    script = (
        "import time, saddlenet.mean, saddlenet.kernels as k; start = time.process_time();"
        "k.compile_all(); print(time.process_time() - start)"
    )
    return min(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(3))


def full(folder: Path) -> None:
    """The default study on simulated data of the CCLE's size, from the raw files to the summary."""
    inputs, rows, scores = simulate(folder, 917, 18_926, 474, 17), [], []
    for name, code in releases(folder).items():
        cost = snakemake(
            folder, f"r{name}/summary.tsv", checkout=code, results=f"r{name}", **inputs
        )
        scores.append(table := read_table(folder / f"r{name}/scores.tsv"))
        times = (f"{seconds / 60:.2f}" for seconds in (cost.seconds, cost.cpu))
        outside = f"{1 - table.seconds.sum() / cost.cpu:.1%}"
        rows.append((name, *times, outside, f"{cost.megabytes:.0f}", table.converged.sum()))
    header = ["Release", "Minutes on 2 cores", "CPU minutes", "Outside the fits", "MB", "Converged"]
    print_table(header, rows)
    each = zip(
        *(t.groupby("method", sort=False).seconds.mean().round(2) for t in scores), strict=True
    )
    methods = scores[0].method.unique()
    print_table(
        ["CPU seconds a fit", FIRST_RELEASE, "now"],
        [(m, *s) for m, s in zip(methods, each, strict=True)],
    )
    loading = len(list(folder.glob("rnow/records/fit/*/*/*"))) * kernel_start()
    print(f"Of the time inside the fits now, {loading / cost.cpu:.1%} of the whole loads kernels.")
    then, now = (table[["mu", "tau"]].dropna() for table in scores)
    both = [read_table(folder / f"r{name}/predictions.tsv") for name in (FIRST_RELEASE, "now")]
    gaps = (both[0].predicted - both[1].predicted).abs().groupby(both[0].method, sort=False)
    print_table(
        ["Predictions differ by", "Median", "At most"],
        list(gaps.agg(["median", "max"]).map("{:.1e}".format).itertuples()),
    )
    print(f"The same μ and τ in {np.isclose(then, now).all(axis=1).sum()} of {len(now)} fits.")


def dry(folder: Path) -> None:
    inputs, rows = simulate(folder, 60, 400, 60, 300), []
    for name, code in releases(folder).items():
        given = {"checkout": code, "results": f"r{name}", **inputs}
        snakemake(folder, "check", **given)  # until the cohort exists, a dry run sees no fit
        cost = snakemake(folder, "--dry-run", **given)
        jobs = (folder / "log").read_text().count("rule fit:")
        rows.append((name, f"{jobs:,}", f"{cost.seconds:.1f}"))
    print_table(["A dry run of 300 drugs", "Jobs that fit", "Seconds"], rows)


def demo(folder: Path) -> None:
    rows, checkouts = [], releases(folder)
    with patch.dict(os.environ, SADDLENET_CACHE=str(folder / "kernels")):
        for name, code in checkouts.items():
            options = "--configfile", code / "config/demo.yaml"
            runs = [snakemake(folder, *options, checkout=code, results=f"r{name}{k}") for k in "12"]
            rows.append((name, *(f"{cost.seconds:.1f}" for cost in runs)))
    print_table(["The demo, seconds on 2 cores", "First run", "With kernels compiled"], rows)


def slurm(folder: Path) -> None:
    profile = "--profile", BUNDLE / "workflow/profiles/slurm", "--slurm-status-command", "squeue"
    local = snakemake(folder, results="local", **STAND_IN).seconds
    cluster = snakemake(folder, *profile, results="cluster", **STAND_IN).seconds
    print(
        f"Stand-in study: {local:.0f} s locally, {cluster:.0f} s by SLURM: {cluster / local:.2f}×"
    )
    here, there = (
        read_table(folder / r / "scores.tsv").seconds.sum() for r in ("local", "cluster")
    )
    print(f"The same fits took {there / here:.2f}× the CPU time, which is the machine's drift.")


if __name__ == "__main__":
    compile_kernels(BUNDLE)
    for name in sys.argv[1:] or ["dry", "demo", "full"]:
        with tempfile.TemporaryDirectory() as scratch:
            {"dry": dry, "demo": demo, "full": full, "slurm": slurm}[name](Path(scratch))
