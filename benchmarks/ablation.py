"""What each part of the ensemble adds, on three screens that it was not chosen on, and on GDSC2.

python -m benchmarks.ablation [PRISM] [gCSI] [Organoids] [GDSC2] [20] [45]

A number is that many lines drawn from PRISM, scored on its other lines.
"""

import logging
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.accuracy import GDSC2
from benchmarks.common import assemble, print_table
from benchmarks.draws import Screen
from benchmarks.runs import DATA, STAND_IN
from drugscreen.core.statistics import pearson
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.ensemble import constants, fitting
from drugscreen.models.fitting import fit_method
from drugscreen.models.folds import FoldedCohort
from drugscreen.models.training import values_of
from drugscreen.settings import load_settings

LINES = {"expression": STAND_IN["expression"], "aliases": DATA / "Model.csv.gz"}
SCREENS = {  # its config, and how many sets of folds are drawn
    "PRISM": (LINES | {"response": DATA / "prism_secondary_auc.tsv.gz"}, 1),
    "gCSI": (
        LINES | {"response": DATA / "gcsi_gr_metrics.tsv.gz", "response_column": "GR_AOC"}
        | {"average_over": "all"},
        1,
    ),
    "Organoids": (
        {name: DATA / f"organoid_crc_{name}.tsv.gz" for name in ("expression", "response")},
        2,
    ),
    "GDSC2": (LINES | {"response": GDSC2}, 1),
}  # fmt: skip
SMALL, DRAWS, DRAWN_DRUGS = (20, 45), 40, 12  # small screens drawn from PRISM


def variants() -> dict[str, tuple[str, AbstractContextManager[Any]]]:
    found = {"The whole": ("ensemble", nullcontext())}
    for name in fitting.MEMBERS:
        others = {other: views for other, views in fitting.MEMBERS.items() if other != name}
        found[f"Without {name}"] = "ensemble", mock.patch.object(fitting, "MEMBERS", others)
    return found | {
        "Without the skew": ("ensemble", mock.patch.object(constants, "SKEW_CORRECTION", 0)),
        "Tuned ridge": ("ridge_tuned", nullcontext()),
    }


def scores(plan: FitCatalog, method: str, seeds: int) -> tuple[np.ndarray, float]:
    """Each drug's mean r over folds; and the CPU seconds."""
    cohort, r, seconds = FoldedCohort(plan.out), [], 0.0
    for seed in range(1, seeds + 1):
        for fold in plan.folds:
            r.append([])
            for drug in cohort.drugs:
                training, held = cohort.split(drug, fold, plan.settings | {"seed": seed})
                model, course = fit_method(training, method, drug)
                values = values_of(cohort.expression, held, model.genes)
                predicted = model.predict(values, cohort.tissues[held])
                fold_r = (
                    pearson(predicted, cohort.responses[drug][held]) if len(held) > 2 else np.nan
                )
                r[-1].append(fold_r)
                seconds += course["seconds"]
    return np.nanmean(r, axis=0), seconds


def scores_of_draws(whole: Screen, size: int, method: str) -> tuple[np.ndarray, float]:
    """Each draw's mean r over drugs; and the CPU seconds."""
    r, seconds = [], 0.0
    for seed in range(DRAWS):
        screen, lines = whole.draw(size, DRAWN_DRUGS, np.random.default_rng([seed, size]))
        others = np.setdiff1d(np.arange(len(screen.X)), lines)
        start = time.process_time()
        models = screen.fit(lines, method)
        seconds += time.process_time() - start
        predicted = pd.DataFrame(screen.predict(models, others))
        r.append(predicted.corrwith(pd.DataFrame(screen.Y[others])).mean())
    return np.array(r), seconds


def scorer(name: str, folder: Path) -> Callable[[str], tuple[np.ndarray, float]]:
    if name.isdigit():
        return partial(scores_of_draws, Screen.read("PRISM"), int(name))
    config, seeds = SCREENS[name]
    plan = FitCatalog.of(load_settings(config | {"protocol": "screen", "results": folder / name}))
    assemble(plan.out, plan.settings)
    return partial(scores, plan, seeds=seeds)


def ablate(name: str, folder: Path) -> dict[str, str]:
    score, found = scorer(name, folder), {}
    for variant, (method, change) in variants().items():
        with change:
            found[variant] = score(method)
    whole, seconds = found.pop("The whole")
    cells = {"The whole": f"{whole.mean():.3f} (mean of {len(whole)})"}
    for variant, (r, cost) in found.items():
        error = np.std(r - whole, ddof=1) / np.sqrt(len(r))
        cells[variant] = f"{np.mean(r - whole):+.4f} ± {error:.4f}; {cost / seconds:.0%}"
    print(name, cells, flush=True)
    return cells


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    names = sys.argv[1:] or [*SCREENS, *map(str, SMALL)]
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        columns = [ablate(name, Path(scratch)) for name in names]
    rows = [[variant, *(by_variant[variant] for by_variant in columns)] for variant in columns[0]]
    print_table(["Change in mean r; share of the time", *names], rows)
