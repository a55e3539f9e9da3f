"""How often a user's methods are told what is not so: python -m benchmarks.extra_methods

Forests that differ only in their seed should seldom be called different, and no method should
predict shuffled responses. Each of a third of GDSC2's drugs is a trial, with five repeats.
"""

import logging
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"  # before NumPy loads

import numpy as np
import pandas as pd

from benchmarks.accuracy import GDSC2
from benchmarks.common import print_table
from benchmarks.runs import STAND_IN
from drugscreen.cohort.build import intersect_lines
from drugscreen.cohort.compound_filter import filter_compounds
from drugscreen.cohort.stored import Cohort
from drugscreen.evaluate.compare import compare, signed_rank_p
from drugscreen.evaluate.scores import collect
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.fitting import fit_folds
from drugscreen.models.stored import Verdict
from drugscreen.settings import load_settings
from drugscreen.store.tables import read_table

SIZES, LEVEL, DRUGS_IN_A_STUDY = (200, 45, 20), 0.05, 10
FOREST = "sklearn.ensemble:ExtraTreesRegressor"
TREES = {"n_estimators": 10, "max_features": "sqrt"}
METHODS = {
    f"forest{seed}": {"estimator": FOREST, "params": TREES | {"random_state": seed}}
    for seed in range(1, 6)
}
METHODS["svr"] = {"estimator": "sklearn.svm:SVR", "params": {"epsilon": 0.01}}


def prepared(results: Path, **config: object) -> FitCatalog:
    common = {"expression": STAND_IN["expression"], "protocol": "screen", "results": results}
    catalog = FitCatalog.of(load_settings(common | config))
    intersect_lines(catalog.out, catalog.settings)
    filter_compounds(catalog.out, catalog.settings)
    return catalog


def trials(lines: int, is_shuffled: bool) -> list[str]:
    logging.disable(logging.WARNING)
    rng = np.random.default_rng(lines)
    with tempfile.TemporaryDirectory() as scratch:
        whole = Cohort(prepared(Path(scratch, "whole"), response=GDSC2).out)
        screen = pd.DataFrame(whole.responses_by_label, pd.Index(whole.lines, name="cell_line"))
        screen = screen.iloc[rng.choice(len(screen), lines, replace=False), ::3]
        if is_shuffled:
            screen[:] = rng.permuted(screen.to_numpy(), axis=0)
        screen.to_csv(response := Path(scratch, "auc.csv"))
        config = {"extra_methods": METHODS, "methods": list(METHODS), "repeats": 5, "n_genes": 200}
        run = prepared(Path(scratch, "results"), response=response, **config)
        fit_folds(run.out, run.settings, None, run.methods, run.folds)
        collect(run.out, run.settings)
        compare(run.out, run.settings)
        summary, tests = read_table(run.out.summary), read_table(run.out.comparisons)

    pairs = tests.query("scope == 'drug' and other != 'svr'")
    across = [
        signed_rank_p(differences) < LEVEL
        for _, of_pair in pairs.groupby(["method", "other"]).difference
        for differences in np.array_split(of_pair.to_numpy(), len(of_pair) // DRUGS_IN_A_STUDY)
    ]
    row = [f"{lines}", "shuffled" if is_shuffled else "real", f"{pairs.drug.nunique()}"]
    row += [f"{(pairs.p < LEVEL).mean():.1%}", f"{sum(across)} of {len(across)}"]
    if is_shuffled:
        predictable = (summary.verdict == Verdict.PREDICTABLE).sum()
        return [*row, f"{(summary.p < LEVEL).mean():.1%}", f"{predictable} of {len(summary)}"]
    return [*row, "", ""]


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        rows = list(pool.map(trials, *zip(*product(SIZES, (False, True)), strict=True)))
    header = ["Lines", "Responses", "Drugs", "Seeds differ, in a drug", "Over ten drugs"]
    print_table([*header, "Verdict's p < 0.05", "Predictable"], rows)
