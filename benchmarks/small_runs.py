"""A lab's screen and the demo, beside another commit: python -m benchmarks.small_runs [COMMIT]"""

import compileall
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import print_table
from benchmarks.runs import THIRD_RELEASE, Cost, compile_kernels, release, simulate, timed_command
from drugscreen.settings import BUNDLE

ROUNDS = 3
LINES, GENES, DRUGS = 45, 18_926, 12
COMMAND = [sys.executable, "-c", "from drugscreen.cli import main; raise SystemExit(main())"]


def drugscreen(checkout: Path, words: list[str], scratch: Path) -> Cost:
    """As a user's first run in a folder, from the files to the report."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    return timed_command([*COMMAND, *words], folder, environment={"PYTHONPATH": f"{checkout}/src"})


def compare(commit: str, scratch: Path) -> None:
    checkouts = release(commit, scratch), BUNDLE
    compile_kernels(BUNDLE)
    for checkout in checkouts:
        compileall.compile_dir(checkout / "src", quiet=1)  # as an installation has it
    # The simulation adds one inactive drug, which a screen of this size keeps.
    files = simulate(scratch, LINES, GENES, LINES, DRUGS - 1)
    config = ["--config", "protocol=screen", *(f"{key}={path}" for key, path in files.items())]
    cases = {f"{LINES} lines × {GENES:,} genes × {DRUGS} drugs": ["run", *config], "Demo": ["demo"]}

    rows = []
    for name, words in cases.items():
        # The releases take turns, so that noise hits both alike.
        costs = [[drugscreen(c, words, scratch) for c in checkouts] for _ in range(ROUNDS)]
        cpu = np.array([[cost.cpu for cost in pair] for pair in costs])
        wall = np.median([[cost.seconds for cost in pair] for pair in costs], axis=0)
        (then, now), ratios = np.median(cpu, axis=0), cpu[:, 1] / cpu[:, 0]
        ratio = f"{np.median(ratios):.2f} ({ratios.min():.2f}–{ratios.max():.2f})"
        rows.append((name, f"{then:.1f}", f"{now:.1f}", ratio, f"{wall[1] / wall[0]:.2f}"))
    header = ["", f"CPU seconds, {commit}", "Now", "Ratio (range)", "Ratio of wall time"]
    print_table(header, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        compare(sys.argv[1] if len(sys.argv) > 1 else THIRD_RELEASE, Path(folder))
