"""Whole screens under `screen`: their cost, GDSC2 beside scikit-learn, and how the cost grows.

python -m benchmarks.screen [whole] [gdsc2] [growth]
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import ElasticNetCV, RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.accuracy import GDSC2, print_scores
from benchmarks.common import print_table, timed
from benchmarks.runs import DATA, STAND_IN, Cost, simulate, snakemake
from drugscreen.core.statistics import pearson
from drugscreen.models.folds import FoldedCohort
from drugscreen.settings import load_settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

SAMPLE = slice(None, None, 28)  # of the drugs, in the order of their names
SCREENS = {"PRISM": DATA / "prism_secondary_auc.tsv.gz", "GDSC2": GDSC2}


def peers(genes: int) -> dict[str, list[object]]:
    top = SelectKBest(f_regression, k=1000)
    return {
        "RidgeCV": [RidgeCV(genes * np.geomspace(0.001, 100, 21))],
        "ElasticNetCV, 1,000 genes": [top, ElasticNetCV(alphas=12, eps=0.03, cv=3, tol=1e-3)],
        "Gradient boosting, 1,000 genes": [
            top,
            HistGradientBoostingRegressor(
                learning_rate=0.05,
                max_iter=150,
                max_depth=4,
                max_features=0.3,
                max_bins=32,
                random_state=0,
            ),
        ],
    }


def run_screen(name: str, folder: Path) -> tuple[Cost, Layout]:
    """From the files to the report, with the models of all lines."""
    config = {"response": SCREENS[name], "protocol": "screen", "aliases": DATA / "Model.csv.gz"}
    config |= {"drug_targets": DATA / "drug_targets_gdsc.csv", "results": name}
    return snakemake(folder, **STAND_IN | config), Layout(folder / name)


def whole(folder: Path) -> None:
    for name in SCREENS:
        cost, out = run_screen(name, folder)
        models = sum(path.stat().st_size for path in out.models.rglob("*.npz"))
        sizes = cost.megabytes, models / 1e6, out.report.stat().st_size / 1e6
        row = [f"{value:.0f}" for value in (cost.cpu, cost.seconds, *sizes)]
        header = [
            "CPU seconds",
            "Seconds on 2 cores",
            "Largest job, MB",
            "Models, MB",
            "Report, MB",
        ]
        print_table([name, *header], [["", *row]])
        print_scores(name, [out.root])


def gdsc2(folder: Path) -> None:
    cost, out = run_screen("GDSC2", folder)
    cohort, settings = FoldedCohort(out), load_settings({"protocol": "screen"})
    folders, rows = list(cohort.drugs)[SAMPLE], []
    summary = read_table(out.summary)
    each = summary.groupby(
        "method"
    ).seconds.mean()  # over all drugs, as the first bears shared work
    summary = summary[summary.drug.isin(cohort.drugs[name]["drug"] for name in folders)]
    for method, part in summary.groupby("method"):
        rows.append((method, part.mean_r.mean(), each[method]))
    for name, steps in peers(len(cohort.genes)).items():
        model, r, seconds = make_pipeline(StandardScaler(), *steps), [], 0.0
        for drug in folders:
            for fold in settings.folds:
                training, held = cohort.split(drug, fold, settings)
                X = cohort.expression[training.lines].astype(float)
                seconds += timed(partial(model.fit, X, training.y))[0] / len(folders)
                r.append(
                    pearson(model.predict(cohort.expression[held]), cohort.responses[drug][held])
                )
        rows.append((name, np.nanmean(r), seconds))
    table = pd.DataFrame(rows).round(3)
    print_table([f"On {len(folders)} drugs", "Mean r", "CPU seconds a drug"], table.to_numpy())
    looped = rows[3][2] * len(cohort.drugs)
    print(f"RidgeCV for all drugs: {looped / 60:.1f} CPU minutes.")
    print(f"Our whole run is {cost.cpu / looped:.2f}× that.")


def growth(folder: Path) -> None:
    rows = []
    for lines, genes, drugs in (
        (500, 2000, 12),
        (500, 2000, 120),
        (500, 20_000, 12),
        (2500, 2000, 12),
    ):
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            given = simulate(Path(scratch), lines, genes, lines, drugs) | {"protocol": "screen"}
            snakemake(Path(scratch), "check", **given)
            cost = snakemake(Path(scratch), "results/summary.tsv", folds=1, **given)
            seconds = read_table(Path(scratch, "results/scores.tsv")).seconds.sum()
        rows.append((lines, genes, drugs, f"{seconds:.2f}", f"{cost.megabytes:.0f}"))
    print_table(["Lines", "Genes", "Drugs", "CPU seconds a fold", "MB"], rows)


if __name__ == "__main__":
    for name in sys.argv[1:] or ["whole", "gdsc2", "growth"]:
        with tempfile.TemporaryDirectory() as scratch:
            {"whole": whole, "gdsc2": gdsc2, "growth": growth}[name](Path(scratch))
