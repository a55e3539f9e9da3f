"""What scoring all of GDSC2 costs, beside an earlier commit: python -m benchmarks.scoring COMMIT

It times the job of the rule `aggregate`, and the two take turns. Then this checkout scores that
screen with its genes filled up to 23,000, as `first_rank` fills them.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.accuracy import GDSC2
from benchmarks.common import print_table
from benchmarks.first_rank import GENES, write_inputs
from benchmarks.runs import DATA, STAND_IN, Cost, checkouts_to_compare, snakemake, timed_command

ROUNDS = 3
CONFIG = STAND_IN | {"protocol": "screen", "response": GDSC2, "aliases": DATA / "Model.csv.gz"}


def fit(checkout: Path, folder: Path, **config: object) -> None:
    folder.mkdir()
    options = "results/summary.tsv", "--skip-script-cleanup"
    snakemake(folder, *options, checkout=checkout, **CONFIG | config)


def score(checkout: Path, folder: Path) -> Cost:
    scripts = (folder / ".snakemake/scripts").iterdir()
    (script,) = (path for path in scripts if "logs/aggregate" in path.read_text())
    environment = {"PYTHONPATH": f"{checkout}/src", "OMP_NUM_THREADS": "1"}
    return timed_command([sys.executable, script], folder, environment=environment)


def main(scratch: Path, commit: str) -> None:
    checkouts = checkouts_to_compare([commit], scratch)
    runs = {name: (path, scratch / f"run{k}") for k, (name, path) in enumerate(checkouts.items())}
    for run in runs.values():
        fit(*run)
    costs = {name: [] for name in runs}
    for name in [*runs] * ROUNDS:
        costs[name].append(score(*runs[name]))

    with ProcessPoolExecutor(1) as pool:  # a child's peak memory starts from its parent's
        pool.submit(write_inputs, scratch).result()
    wide = checkouts["This checkout"], scratch / "wide"
    fit(*wide, expression=scratch / "expression.tsv")
    costs[f"This checkout, {GENES:,} genes"] = [score(*wide)]

    seconds = {name: np.median([one.cpu for one in of_run]) for name, of_run in costs.items()}
    rows = [
        [name, f"{cpu:.1f}", f"{cpu / seconds[commit]:.2f}", f"{costs[name][0].megabytes:.0f}"]
        for name, cpu in seconds.items()
    ]
    print_table(["", "CPU seconds", "Ratio", "MB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), sys.argv[1])
