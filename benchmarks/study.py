"""The paper's study: what it costs, locally and through SLURM.

python -m benchmarks.study [dry] [full] [beside]
bash tests/pipeline/with-slurm.sh python -m benchmarks.study slurm
"""

import compileall
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import print_table
from benchmarks.runs import STAND_IN, THIRD_RELEASE, compile_kernels, release, simulate, snakemake
from drugscreen.settings import BUNDLE
from drugscreen.store.files import read_npz
from drugscreen.store.tables import read_table


def full(folder: Path) -> None:
    """The default study on simulated data of the CCLE's size, from the raw files to the summary."""
    cost = snakemake(folder, "results/summary.tsv", **simulate(folder, 917, 18_926, 474, 17))
    scores = read_table(folder / "results/scores.tsv")
    times = (f"{seconds / 60:.2f}" for seconds in (cost.seconds, cost.cpu))
    outside = f"{1 - scores.seconds.sum() / cost.cpu:.1%}"
    header = ["Minutes on 2 cores", "CPU minutes", "Outside the fits", "MB", "Converged"]
    print_table(header, [(*times, outside, f"{cost.megabytes:.0f}", scores.converged.sum())])
    each = scores.groupby("method", sort=False).seconds.mean().round(2)
    print_table(["Method", "CPU seconds a fit"], list(each.items()))


def dry(folder: Path) -> None:
    inputs = simulate(folder, 60, 400, 60, 300)
    snakemake(folder, "check", **inputs)  # until the cohort exists, a dry run sees no fit
    print(f"A dry run of 300 drugs: {snakemake(folder, '--dry-run', **inputs).seconds:.1f} s.")


def beside(folder: Path) -> None:
    """The stand-in study, from the raw files to the report, beside commit 26ea210."""
    earlier, rows, results = release(THIRD_RELEASE, folder), [], {}
    for checkout in (earlier, BUNDLE, BUNDLE, earlier):  # so that a steady drift cancels
        compileall.compile_dir(checkout / "src", quiet=1)  # as an installation has it
        run = Path(tempfile.mkdtemp(dir=folder))
        cost, results[checkout] = snakemake(run, checkout=checkout, **STAND_IN), run / "results"
        in_fits = read_table(run / "results/scores.tsv").seconds.sum()
        rows.append((cost.cpu, in_fits, cost.seconds))
    then, now = np.add(rows[0], rows[3]) / 2, np.add(rows[1], rows[2]) / 2
    names = "CPU seconds", "Of those, in the folds' fits", "Seconds on 2 cores"
    table = [
        (name, f"{a:.0f}", f"{b:.0f}", f"{b / a:.2f}")
        for name, a, b in zip(names, then, now, strict=True)
    ]
    print_table(["", THIRD_RELEASE, "Now", "Ratio"], table)

    fits = [*results[earlier].glob("fits/*/*/*.npz"), *results[earlier].glob("models/*/bayes*.npz")]
    largest = 0.0
    for path in fits:
        old, new = read_npz(path), read_npz(results[BUNDLE] / path.relative_to(results[earlier]))
        if not np.array_equal(old["genes"], new["genes"]):
            sys.exit(f"{path} has other genes now.")
        for key in ("coef", "predicted"):
            largest = max(largest, np.abs(old[key] - new[key]).max(initial=0))
    print(f"The coefficients and predictions of {len(fits)} fits differ by at most {largest:.1g}.")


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
    for name in sys.argv[1:] or ["dry", "full", "beside"]:
        with tempfile.TemporaryDirectory() as scratch:
            {"dry": dry, "full": full, "beside": beside, "slurm": slurm}[name](Path(scratch))
