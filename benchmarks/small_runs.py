"""What a lab's screen and the demo cost.

python -m benchmarks.small_runs [COMMIT]     # with a commit, in turn with that one
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import print_table
from benchmarks.runs import checkouts_to_compare, drugscreen, simulate

ROUNDS = 3
LINES, GENES, DRUGS = 45, 18_926, 12


def main(scratch: Path) -> None:
    checkouts = checkouts_to_compare(sys.argv[1:], scratch)
    # The simulation adds one inactive drug, which a screen of this size keeps.
    files = simulate(scratch, LINES, GENES, LINES, DRUGS - 1)
    config = ["--config", "protocol=screen", *(f"{key}={path}" for key, path in files.items())]
    cases = {f"{LINES} lines × {GENES:,} genes × {DRUGS} drugs": ["run", *config], "Demo": ["demo"]}

    rows = []
    for case, words in cases.items():
        costs = {name: [] for name in checkouts}
        for name in [*checkouts] * ROUNDS:  # they take turns, so that noise hits all alike
            cost = drugscreen(checkouts[name], words, Path(tempfile.mkdtemp(dir=scratch)))
            costs[name].append((cost.cpu, cost.seconds))
        rows += [(case, name, *np.median(found, axis=0).round(1)) for name, found in costs.items()]
    print_table(["", "Code", "CPU seconds", "Seconds on 2 cores"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
