"""What whole runs cost, beside those of an earlier commit.

python -m benchmarks.whole_runs COMMIT [avx2] [start] [full] [standin] [small] [demo] [gdsc2]

The two take turns. With `avx2`, a processor that has AVX-512 is held to AVX2.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.accuracy import GDSC2
from benchmarks.against import ONLY_AVX2
from benchmarks.common import print_table
from benchmarks.runs import (
    DATA,
    STAND_IN,
    checkouts_to_compare,
    drugscreen,
    simulate,
    snakemake,
    timed_command,
)
from drugscreen.store.tables import read_table

CCLE = 917, 18_926, 474, 17  # lines, genes, screened lines and drugs
SMALL = 45, 18_926, 45, 11  # the simulation adds an inactive drug, which so small a screen keeps
STARTS = 11
ROUNDS = {"start": 1, "full": 1, "standin": 1, "small": 3, "demo": 3, "gdsc2": 1}

Case = Callable[[Path, Path], float]  # the CPU seconds of a checkout, in an empty folder


def start_of_a_job(files: dict[str, Path], checkout: Path, folder: Path) -> float:
    """Return the CPU time of the elastic nets' job, if it has only two genes to fit."""
    config = files | {"n_genes": 2, "n_inner_folds": 2, "folds": 1, "methods": "bayes_enet"}
    snakemake(folder, "check", checkout=checkout, **config)
    drugs = read_table(folder / "results/data/drugs.tsv")
    config["drugs"] = drugs[drugs.kept].drug.iloc[0]
    snakemake(folder, "results/summary.tsv", "--skip-script-cleanup", checkout=checkout, **config)
    (script,) = (
        path
        for path in (folder / ".snakemake/scripts").iterdir()
        if "logs/tune_elastic_net" in path.read_text()
    )
    environment = {"PYTHONPATH": f"{checkout}/src", "OMP_NUM_THREADS": "1"}
    times = []
    for _ in range(STARTS):
        shutil.rmtree(folder / "results/fits")
        times.append(timed_command([sys.executable, script], folder, environment=environment).cpu)
    return float(np.median(times))


def run(config: dict[str, object], checkout: Path, folder: Path) -> float:
    words = ["run", "--config", *(f"{key}={value}" for key, value in config.items())]
    return drugscreen(checkout, words, folder).cpu


def demo(checkout: Path, folder: Path) -> float:
    return drugscreen(checkout, ["demo"], folder).cpu


def prepare(name: str, inputs: Path) -> Case:
    """Return the case of this name. Any data that it simulates are written to `inputs`."""
    screen = {"protocol": "screen"}
    match name:
        case "start":
            return partial(start_of_a_job, simulate(inputs, *CCLE))
        case "full":
            return partial(run, simulate(inputs, *CCLE))
        case "standin":
            return partial(run, STAND_IN)
        case "small":
            return partial(run, simulate(inputs, *SMALL) | screen)
        case "demo":
            return demo
        case "gdsc2":
            gdsc2 = {"response": GDSC2, "aliases": DATA / "Model.csv.gz"}
            return partial(run, STAND_IN | screen | gdsc2)
    sys.exit(f"Unknown case {name!r}. Choose from {', '.join(ROUNDS)}.")


def main(scratch: Path, commit: str, *words: str) -> None:
    if "avx2" in words:
        os.environ.update(ONLY_AVX2)
    checkouts = checkouts_to_compare([commit], scratch)
    rows = []
    for name in [word for word in words if word != "avx2"] or ROUNDS:
        case = prepare(name, scratch)
        seconds = {checkout: [] for checkout in checkouts.values()}
        for checkout in [*seconds] * ROUNDS[name]:
            seconds[checkout].append(case(checkout, Path(tempfile.mkdtemp(dir=scratch))))
        before, now = map(np.median, seconds.values())
        rows.append([name, f"{before:.3g}", f"{now:.3g}", f"{now / before:.2f}"])
    print_table(["", f"CPU seconds at {commit}", "Now", "Ratio"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), *sys.argv[1:])
