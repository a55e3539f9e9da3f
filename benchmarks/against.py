"""This checkout's speed beside that of an earlier commit: python -m benchmarks.against COMMIT

The two take turns, each in processes of its own, on one thread. Each time is the least of the
rounds. To try AVX2's code on a processor with AVX-512, add `avx2`.
"""

import json
import logging
import os
import pickle
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

import drugscreen
import saddlenet as sn
from drugscreen.settings import load_settings
from drugscreen.store.layout import Layout
from saddlenet.kernels.loader import compile_all

ROOT = Path(__file__).resolve().parents[1]
ROUNDS, CV_SEEDS = 3, range(1000, 1004)
ONLY_AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma",
    "OPENBLAS_CORETYPE": "Haswell",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
}
BAYES, EVIDENCE = "A fold's `bayes_enet` alone", "A fold's `evidence_enet`"


def defined(name: str) -> Any:
    """Return a private name of drugscreen, from whichever module has it in the commit at hand."""
    source = Path(drugscreen.__file__).parents[1]
    definition = re.compile(rf"^(def |class )?{name}(\(| = )", re.MULTILINE)
    (path,) = (path for path in source.rglob("*.py") if definition.search(path.read_text()))
    module = ".".join(path.relative_to(source).with_suffix("").parts).removesuffix(".__init__")
    return getattr(import_module(module), name)


def tasks(
    folder: Path, reference: Path, stand_in: dict[str, Path], draws: dict[str, list[Any]]
) -> dict[str, Callable[[], Any]]:
    """Each task gives what must not change, or None."""
    settings = load_settings({"results": folder, **stand_in})
    out, fit_method = Layout(settings.results), defined("fit_method")
    for step in ("intersect_lines", "filter_compounds"):
        defined(step)(out, settings)
    cohort, drug = defined("FoldedCohort")(out), dict(np.load(reference))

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
        for X, y in draws:
            sn.BayesianElasticNetCV().fit(X, y)

    found = {
        "A fold's two elastic nets": partial(fit_folds, "bayes_enet", "ml_enet"),
        BAYES: partial(fit_folds, "bayes_enet"),
        "`mean_grid`": grids,
        "The horseshoe": horseshoes,
    }
    if "evidence_enet" in defined("METHODS"):
        found[EVIDENCE] = partial(fit_folds, "evidence_enet")
    for design, of_design in draws.items():
        found[f"`BayesianElasticNetCV`, {design}"] = partial(cross_validate, of_design)
    return found


def work() -> None:
    """Time each task on the data that come on standard input, and print the results as JSON."""
    logging.disable(logging.WARNING)
    compile_all()
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, task in tasks(Path(folder), *pickle.load(sys.stdin.buffer)).items():
            start, result = time.process_time(), task()
            results[name] = time.process_time() - start, result
    print(json.dumps(results))


def run(source: Path, data: bytes, more: dict[str, str]) -> dict[str, tuple[float, Any]]:
    paths = os.pathsep.join(map(str, (source, ROOT)))
    environment = os.environ | more | {"PYTHONPATH": paths, "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-c", "from benchmarks.against import work; work()"]
    return json.loads(subprocess.check_output(command, input=data, env=environment))


if __name__ == "__main__":
    # These import today's modules, which the earlier commit's processes do not have.
    from benchmarks.common import REFERENCE, print_table
    from benchmarks.designs import DESIGNS
    from benchmarks.runs import STAND_IN

    draws = {
        str(design): [(draw.X, draw.y) for draw in map(design.draw, CV_SEEDS)] for design in DESIGNS
    }
    data = pickle.dumps((REFERENCE, STAND_IN, draws))
    commit, more = sys.argv[1], ONLY_AVX2 if "avx2" in sys.argv[2:] else {}
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        rounds = [
            [run(Path(root, "src"), data, more) for root in (earlier, ROOT)] for _ in range(ROUNDS)
        ]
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
