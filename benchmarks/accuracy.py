"""The ensemble against tuned ridge on the same folds, on the real screens in ../shared.

python -m benchmarks.accuracy [standin] [reference] [small] [shuffled] [prism]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_table
from benchmarks.runs import DATA, STAND_IN, snakemake
from drugscreen.models.model import conformal_half_width
from drugscreen.store.tables import read_table

GDSC2 = DATA / "gdsc2_auc_all.csv.gz"


def study(folder: Path, **config: object) -> Path:
    results = Path(tempfile.mkdtemp(dir=folder))
    config = {"compound_filter": "response" not in config} | config  # the stand-in's 17 drugs
    snakemake(
        folder, results / "calibration.tsv", results=results, protocol="screen", **STAND_IN | config
    )
    return results


def print_scores(name: str, runs: list[Path]) -> None:
    ranks = [read_table(results / "ranks.tsv").set_index("method") for results in runs]
    r, r2 = (pd.concat([table[c] for table in ranks], axis=1) for c in ("mean_r", "r2"))
    leads = r.loc["ensemble"] - r.loc["ridge_tuned"]
    both = [f"{r.loc[m].mean():.3f} ({r2.loc[m].mean():.3f})" for m in ("ensemble", "ridge_tuned")]
    lead = f"{leads.mean():+.4f} ({', '.join(f'{value:.3f}' for value in leads)})"
    print_table(
        ["Screen", "Ensemble: r (R²)", "Tuned ridge", "Lead (each seed)"], [(name, *both, lead)]
    )
    print_coverage(runs)


def print_coverage(runs: list[Path]) -> None:
    rows = []
    for k, results in enumerate(runs, 1):
        predictions = read_table(results / "predictions.tsv")
        for method, table in read_table(results / "calibration.tsv").groupby("method"):
            overall, tissues, fifths = (
                table.query(f"scope == '{scope}' and (lines >= 20 or scope != 'tissue')").coverage
                for scope in ("all", "tissue", "fifth")
            )
            of_method = predictions[predictions.method == method]
            ranges = (f"{part.min():.1%}–{part.max():.1%}" for part in (tissues, fifths))
            rows.append(
                (k, method, f"{overall.item():.1%}", *ranges, f"{relative_width(of_method):.3f}")
            )
    print_table(["Seed", "Method", "Coverage", "Tissues of 20", "Fifths", "Width"], rows)


def relative_width(predictions: pd.DataFrame) -> float:
    """Over that of constant intervals, each sized on its drug's residuals in the other folds."""
    constant = 0.0
    for _, drug in predictions.groupby("drug"):
        residuals = (drug.observed - drug.predicted).to_numpy()
        for out in (drug.fold.to_numpy() == fold for fold in drug.fold.unique()):
            constant += 2 * conformal_half_width(residuals[~out], 0.9) * out.sum()
    return (predictions.upper - predictions.lower).sum() / constant


def hundred_lines(folder: Path, seed: int) -> Path:
    """A random 100 of the stand-in study's lines, with its 17 drugs."""
    snakemake(folder, "check", **STAND_IN)
    lines = read_table(folder / "results/data/cell_lines.tsv").query("matched").cell_line
    drugs = read_table(folder / "results/data/drugs.tsv").query("kept").drug
    table = pd.read_csv(DATA / "CCLE_NP24.2009_Drug_data_2015.02.24.csv", dtype=str)
    chosen = table["Primary Cell Line Name"].isin(lines.sample(100, random_state=seed))
    table[chosen & table.Compound.isin(drugs)].to_csv(folder / f"{seed}.csv", index=False)
    return folder / f"{seed}.csv"


def shuffled_reference(folder: Path, seed: int) -> Path:
    table = pd.read_csv(GDSC2, index_col=0)
    table.set_axis(np.random.default_rng(seed).permutation(table.index)).to_csv(
        folder / "shuffled.csv"
    )
    return folder / "shuffled.csv"


CASES = {
    "standin": lambda folder, seed: {},
    "reference": lambda folder, seed: {"reference": GDSC2},
    "shuffled": lambda folder, seed: {"reference": shuffled_reference(folder, seed)},
    "small": lambda folder, seed: {"reference": GDSC2, "response": hundred_lines(folder, seed)},
    "prism": lambda folder, seed: {
        "response": DATA / "prism_secondary_auc.tsv.gz",
        "aliases": DATA / "Model.csv.gz",
    },
}

if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as scratch:
            folder, seeds = Path(scratch), [1] if name == "prism" else [1, 2, 3]
            print_scores(name, [study(folder, seed=s, **CASES[name](folder, s)) for s in seeds])
