"""This checkout's speed beside that of an earlier commit: python -m benchmarks.against COMMIT

The two take turns, each in processes of its own, on one thread. Each time is the least of the
rounds. To try AVX2's code on a processor with AVX-512, add `avx2`.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import saddlenet as sn
from benchmarks.common import REFERENCE, assemble, print_table, timed
from benchmarks.designs import DESIGNS
from benchmarks.runs import STAND_IN
from drugscreen.models.fitting import fit_method
from drugscreen.models.folds import FoldedCohort
from drugscreen.models.registry import METHODS
from drugscreen.settings import load_settings
from drugscreen.store.layout import Layout
from saddlenet.kernels import compile_all

ROOT = Path(__file__).resolve().parents[1]
ROUNDS, CV_SEEDS = 3, range(1000, 1004)
ONLY_AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma",
    "OPENBLAS_CORETYPE": "Haswell",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
}
BAYES, EVIDENCE = "A fold's `bayes_enet` alone", "A fold's `evidence_enet`"


def tasks(folder: Path) -> dict[str, Callable[[], Any]]:
    """Each task gives what must not change, or None."""
    settings = load_settings({"results": folder, **STAND_IN})
    assemble(Layout(settings.results), settings)
    cohort, drug = FoldedCohort(Layout(settings.results)), dict(np.load(REFERENCE))

    def fit_folds(*methods: str) -> list[list[float]]:
        chosen = []
        for k, name in enumerate(cohort.drugs):
            training, _ = cohort.split(name, 1 + k % settings.n_folds, settings)
            fits = [fit_method(training, method, name)[0].details for method in methods]
            chosen += [[fit["mu"], fit["tau"]] for fit in fits]
        return chosen

    def grids() -> None:
        for _ in range(10):
            sn.mean_grid(sn.Problem.from_data(drug["A"], drug["y"]), drug["mus"], drug["taus"])

    def horseshoes() -> None:
        for seed in range(3):
            sn.sample_shrinkage(drug["A"], drug["y"], "horseshoe", seed=seed)

    def cross_validate(draws: list[Any]) -> None:
        for draw in draws:
            sn.BayesianElasticNetCV().fit(draw.X, draw.y)

    found = {
        "A fold's two elastic nets": partial(fit_folds, "bayes_enet", "ml_enet"),
        BAYES: partial(fit_folds, "bayes_enet"),
        "`mean_grid`": grids,
        "The horseshoe": horseshoes,
    }
    if "evidence_enet" in METHODS:
        found[EVIDENCE] = partial(fit_folds, "evidence_enet")
    for design in DESIGNS:
        draws = list(map(design.draw, CV_SEEDS))
        found[f"`BayesianElasticNetCV`, {design}"] = partial(cross_validate, draws)
    return found


def work() -> None:
    logging.disable(logging.WARNING)
    compile_all()
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps({name: timed(task) for name, task in tasks(Path(folder)).items()}))


def run(source: Path, more: dict[str, str]) -> dict[str, tuple[float, Any]]:
    paths = os.pathsep.join(map(str, (source, ROOT)))
    environment = os.environ | more | {"PYTHONPATH": paths, "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-c", "from benchmarks.against import work; work()"]
    return json.loads(subprocess.check_output(command, env=environment))


if __name__ == "__main__":
    commit, more = sys.argv[1], ONLY_AVX2 if "avx2" in sys.argv[2:] else {}
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        rounds = [[run(Path(root, "src"), more) for root in (earlier, ROOT)] for _ in range(ROUNDS)]
    rows = []
    for name, (_, result) in rounds[0][1].items():
        theirs = name if name in rounds[0][0] else BAYES  # which a new method is set against
        before, now = (
            min(one[k][task][0] for one in rounds) for k, task in enumerate([theirs, name])
        )
        is_compared = result is not None and theirs == name
        same = result == rounds[0][0][name][1] if is_compared else ""
        rows.append([name, f"{before:.3g}", f"{now:.3g}", f"{now / before:.2f}", same])
    print_table(["", f"CPU seconds at {commit}", "Now", "Ratio", "The same μ and τ"], rows)
