"""The grid and the samplers, beside the first release: python -m benchmarks.releases"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import REFERENCE, print_table
from benchmarks.runs import FIRST_RELEASE, first_release
from drugscreen.settings import BUNDLE

# Each release runs in a process of its own, and they take turns, so that noise hits both alike.
WORKER = """
import json, sys, time, numpy as np, saddlenet as sn
d = dict(np.load(sys.argv[1]))
def grid(**options):
    x = sn.mean_grid(sn.Problem.from_data(d["A"], d["y"]), d["mus"], d["taus"], **options)
    return np.abs(x - d["grid_mean"]).max()
def sample(prior, seed):
    return (d["A_test"] @ sn.sample_shrinkage(d["A"], d["y"], prior, seed=seed).coef).tolist()
for line in sys.stdin:
    start = time.process_time()
    result = eval(line)
    print(json.dumps([time.process_time() - start, result]), flush=True)
"""
CASES = {
    "The grid": ["grid()"] * 31,
    "The grid, tol=1.5e-4": ["grid(tol=1.5e-4)"] * 31,
    "Horseshoe": [f"sample('horseshoe', {seed})" for seed in range(40)],
    "Lasso": [f"sample('lasso', {seed})" for seed in range(40)],
}


def ask(worker: subprocess.Popen[str], call: str) -> list:
    print(call, file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        command, pipes = (
            [sys.executable, "-c", WORKER, REFERENCE],
            {"stdin": -1, "stdout": -1, "text": True},
        )
        checkouts = first_release(Path(scratch)), BUNDLE
        workers, rows = [subprocess.Popen(command, cwd=c / "src", **pipes) for c in checkouts], []
        for name, calls in CASES.items():
            runs = list(zip(*([ask(w, call) for w in workers] for call in calls), strict=True))
            then, now = (np.median([seconds for seconds, _ in own]) for own in runs)
            results = [np.array([result for _, result in own]) for own in runs]
            errors = [
                r.max() if r.ndim == 1 else np.sqrt(r.var(axis=0, ddof=1).mean()) for r in results
            ]
            rows.append(
                (
                    name,
                    f"{then:.3f}",
                    f"{now:.3f}",
                    f"{now / then:.2f}",
                    *(f"{e:.3g}" for e in errors),
                )
            )
        for worker in workers:
            worker.communicate()
    print_table(
        ["", f"Seconds, {FIRST_RELEASE}", "Now", "Ratio", f"Error, {FIRST_RELEASE}", "Now"], rows
    )
