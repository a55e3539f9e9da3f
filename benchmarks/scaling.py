"""How the grid's time and memory grow with ten times the genes, and ten times the lines."""

import tracemalloc
from functools import partial

import numpy as np

import saddlenet as sn
from benchmarks.common import TAUS, generate, print_table, race
from saddlenet.kernels import LANES
from saddlenet.kernels.loader import compile_all

SIZES = ((427, 1000), (427, 10_000), (4270, 1000))


def solve(A: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """The number of sweeps over the matrix, and the certified error."""
    problem = sn.Problem.from_data(A, y)
    solved = sn.solve_grid(problem, sn.mu_path(problem.mu_max), TAUS)
    return solved.sweeps.ravel()[::LANES].sum(), solved.error.max()


def peak_memory(A: np.ndarray, y: np.ndarray) -> int:
    tracemalloc.start()
    solve(A, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    compile_all()
    problems = [generate(*size) for size in SIZES]
    results = race([partial(solve, *problem) for problem in problems], 5)
    memory = [peak_memory(*problem) for problem in problems]
    per_sweep = [seconds / sweeps for seconds, (sweeps, _) in results]
    rows = [
        (
            f"{n:,} × {p:,}",
            f"{seconds:.3g}",
            sweeps,
            f"{each / per_sweep[0]:.1f}×",
            f"{peak / 1e6:.0f} MB, {peak / memory[0]:.1f}×",
            f"{error:.0e}",
        )
        for (n, p), (seconds, (sweeps, error)), each, peak in zip(
            SIZES, results, per_sweep, memory, strict=True
        )
    ]
    print_table(
        ["n × p, generated", "Seconds", "Sweeps", "Time a sweep", "Memory", "Error bound"], rows
    )
