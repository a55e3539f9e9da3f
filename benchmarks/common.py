"""The benchmark problem, the clock and the printed table."""

import shutil
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import saddlenet as sn
from drugscreen.cohort.build import intersect_lines
from drugscreen.cohort.compound_filter import filter_compounds
from drugscreen.evaluate.scores import collect
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.fitting import cpu_seconds, fit_folds
from drugscreen.settings import Settings, load_settings
from drugscreen.store.layout import Layout

REFERENCE = Path(__file__).resolve().parents[2] / "shared/reference/drug_problem.npz"
TAUS = np.logspace(3, 6, 13)


def generate(n: int, p: int) -> tuple[np.ndarray, np.ndarray]:
    """Standardised data whose genes are correlated about as selected genes are."""
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(n, 40))
    A = factors @ (rng.normal(size=(40, p)) * 0.6 / np.arange(1, 41)[:, None] ** 0.7)
    A += rng.normal(size=(n, p))
    data = sn.standardize(A, factors[:, 0] + A[:, :10].sum(axis=1) / 4 + rng.normal(size=n))
    return data.A, data.y


def load_problem() -> dict[str, Any]:
    if REFERENCE.exists():
        print("Problem: drug_problem.npz (GDSC2 PD0325901, 427 × 1,000).")
        return dict(np.load(REFERENCE))
    print("Problem: generated, as ../shared is absent. Errors are against our own tight solution.")
    A, y = generate(474, 1000)
    problem = sn.Problem.from_data(A[:427], y[:427])
    mus = sn.mu_path(problem.mu_max)
    grid = sn.mean_grid(problem, mus, TAUS, tol=1e-11)
    return {
        "A": A[:427],
        "y": y[:427],
        "A_test": A[427:],
        "mus": mus,
        "taus": TAUS,
        "grid_mean": grid,
    }


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    """CPU seconds, those of R included, so that other programs disturb little."""
    start = cpu_seconds()
    result = function()
    return cpu_seconds() - start, result


def race(entries: Sequence[Callable[[], Any]], rounds: int) -> list[tuple[float, Any]]:
    """Each entry's median time, and its result. They take turns, so that noise hits all alike."""
    runs = [[timed(entry) for entry in entries] for _ in range(rounds)]
    return [
        (float(np.median([t for t, _ in repeats])), repeats[0][1])
        for repeats in zip(*runs, strict=True)
    ]


def has_r_package(name: str) -> bool:
    probe = ["Rscript", "-e", f"library({name})"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def print_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    print()
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def assemble(out: Layout, settings: Settings) -> None:
    """Make the cohort, as the workflow's first two steps do."""
    intersect_lines(out, settings)
    filter_compounds(out, settings)


def run_study(folder: Path, **config: Any) -> Layout:
    """Fit and score the ensemble under `screen`, as the workflow does, but in this process."""
    results = {"results": folder / "results", "protocol": "screen", "methods": "ensemble"}
    plan = FitCatalog.of(load_settings(results | config))
    assemble(plan.out, plan.settings)
    fit_folds(plan.out, plan.settings, plan.drug_ids(), plan.methods, plan.folds)
    collect(plan.out, plan.settings)
    return plan.out
