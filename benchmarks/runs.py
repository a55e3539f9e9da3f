"""Running the workflow under a clock: this checkout's, or another commit's."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from drugscreen.datasets.simulated import _simulated, _write_both
from drugscreen.settings import BUNDLE

DATA = Path(__file__).resolve().parents[2] / "shared/data"
STAND_IN = {
    "expression": DATA / "standin_series_matrix.txt.gz",
    "response": DATA / "standin_supplement.xls",
}


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu: float  # of all processes
    megabytes: float  # of the largest


def checkouts_to_compare(commits: list[str], folder: Path) -> dict[str, Path]:
    """Return checkouts of these commits and then this one, by name, compiled as if installed."""
    checkouts = {commit: folder / commit for commit in commits}
    for commit, checkout in checkouts.items():
        archive = subprocess.check_output(["git", "-C", BUNDLE, "archive", commit])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(checkout, filter="data")
    checkouts["This checkout"] = BUNDLE
    for checkout in checkouts.values():
        compile_kernels(checkout)
        compileall.compile_dir(checkout / "src", quiet=1)
    return checkouts


def compile_kernels(checkout: Path) -> None:
    script = "from saddlenet.kernels.loader import compile_all; compile_all()"
    subprocess.run([sys.executable, "-c", script], cwd=checkout / "src", check=True)


def snakemake(
    folder: Path, *options: object, checkout: Path = BUNDLE, cores: int = 2, **config: object
) -> Cost:
    command = [sys.executable, "-m", "snakemake", *options, "-s", checkout / "Snakefile"]
    if "--profile" not in options:  # a cluster's has its own, for each group of jobs
        command += ["--cores", cores]
    command += ["--config", *(f"{k}={v}" for k, v in config.items())]
    return timed_command(command, folder, cores)


def drugscreen(checkout: Path, words: list[object], folder: Path, cores: int = 2) -> Cost:
    """Run a checkout's `drugscreen` command in a folder."""
    command = [sys.executable, "-c", "from drugscreen.cli import main; raise SystemExit(main())"]
    return timed_command([*command, *words], folder, cores, {"PYTHONPATH": f"{checkout}/src"})


def timed_command(
    command: list[object], folder: Path, cores: int = 2, environment: dict[str, str] | None = None
) -> Cost:
    """Linux only."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]  # else Snakemake has a core to itself
    start = time.perf_counter()
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=folder,
            env=os.environ | (environment or {}),
            stdout=log,
            stderr=log,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        _, status, use = os.wait4(process.pid, 0)
    if status:
        sys.exit((folder / "log").read_text()[-3000:])
    return Cost(time.perf_counter() - start, use.ru_utime + use.ru_stime, use.ru_maxrss / 1024)


def simulate(folder: Path, *sizes: int) -> dict[str, Path]:
    """In a process of its own, because a child's peak memory starts from its parent's."""
    with ProcessPoolExecutor(1) as pool:
        paths = pool.submit(_write_screen, folder, *sizes).result()
    return dict(zip(("expression", "response"), paths, strict=True))


def _write_screen(
    folder: Path, lines: int, genes: int, screened: int, drugs: int, seed: int = 0
) -> tuple[Path, Path]:
    return _write_both(folder, *_simulated(lines, genes, screened, drugs, seed))
