"""The paper's study: what a dry run costs, and a run through SLURM.

python -m benchmarks.study
bash tests/pipeline/with-slurm.sh python -m benchmarks.study slurm
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.runs import STAND_IN, compile_kernels, simulate, snakemake
from drugscreen.settings import BUNDLE
from drugscreen.store.tables import read_table


def dry(folder: Path) -> None:
    inputs = simulate(folder, 60, 400, 60, 300)
    snakemake(folder, "check", **inputs)  # until the cohort exists, a dry run sees no fit
    print(f"A dry run of 300 drugs: {snakemake(folder, '--dry-run', **inputs).seconds:.1f} s.")


def slurm(folder: Path) -> None:
    profile = "--profile", BUNDLE / "workflow/profiles/slurm", "--slurm-status-command", "squeue"
    local = snakemake(folder, results="local", **STAND_IN).seconds
    cluster = snakemake(folder, *profile, results="cluster", **STAND_IN).seconds
    jobs = (folder / "log").read_text().count("submitted with SLURM jobid")
    predictions = {(folder / r / "predictions.tsv").read_bytes() for r in ("local", "cluster")}
    print(f"{jobs} SLURM jobs gave {'the same' if len(predictions) == 1 else 'OTHER'} predictions.")
    print(
        f"Stand-in study: {local:.0f} s locally, {cluster:.0f} s by SLURM: {cluster / local:.2f}×"
    )
    here, there = (
        read_table(folder / r / "scores.tsv").seconds.sum() for r in ("local", "cluster")
    )
    print(f"The same fits took {there / here:.2f}× the CPU time, which is the machine's drift.")


if __name__ == "__main__":
    compile_kernels(BUNDLE)
    for name in sys.argv[1:] or ["dry"]:
        with tempfile.TemporaryDirectory() as scratch:
            {"dry": dry, "slurm": slurm}[name](Path(scratch))
