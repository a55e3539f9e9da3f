"""Are the ensemble's intervals as narrow as it earns? python -m benchmarks.intervals

Each draw has 8 real drugs of GDSC2, and 4 simulated ones that each follow one gene. The undrawn
lines show the factor by which the intervals would have to change to cover just 90%.
"""

import logging
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.common import print_table
from benchmarks.draws import SETTINGS, Screen

SIZES, DRAWS, REAL_DRUGS = (20, 45, 100, 300), 60, 8
GENE_R = (0.5, 0.7, 0.9, 0.97)  # of each simulated drug with its gene
BANDS = [0.3, 0.5, 0.7, 0.85, 0.97]  # of the model's true r
_VARIABLE = 1000  # the most variable genes, among which those are drawn
_FEWEST = 5  # drugs in a band that is shown
read = cache(Screen.read)


def one_draw(size: int, seed: int) -> pd.DataFrame:
    logging.disable(logging.WARNING)
    rng = np.random.default_rng([seed, size])
    screen, lines = read("GDSC2").draw(size, REAL_DRUGS, rng)
    genes = screen.X[:, rng.choice(np.argsort(-screen.X.std(axis=0))[:_VARIABLE], len(GENE_R))]
    noise = rng.normal(size=genes.shape) * np.sqrt(1 / np.square(GENE_R) - 1)
    screen = replace(screen, Y=np.c_[screen.Y, genes / genes.std(axis=0) + noise])
    others, rows = np.setdiff1d(np.arange(len(screen.X)), lines), []
    models = screen.fit(lines, "ensemble")
    for drug, (model, predicted) in enumerate(
        zip(models, screen.predict(models, others).T, strict=True)
    ):
        y = screen.Y[others, drug]
        misses = np.abs(y - predicted) / model.half_widths(predicted, screen.tissues[others])
        row = {
            "size": size,
            "drugs": "Real" if drug < REAL_DRUGS else "One gene",
            "true_r": pd.Series(predicted).corr(pd.Series(y)),
            "width": 1 / np.nanquantile(misses, SETTINGS.interval_level),
            "coverage": np.mean(misses[~np.isnan(y)] <= 1),
        }
        rows.append(row)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    read("GDSC2")  # once, for the workers to inherit
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(one_draw, n, seed) for n, seed in product(SIZES, range(DRAWS))]
        draws = pd.concat(job.result() for job in jobs)
    rows = []
    for (drugs, band), part in draws.groupby(["drugs", pd.cut(draws.true_r, BANDS)], observed=True):
        cells = [
            f"{in_band.width.median():.2f}, {in_band.coverage.mean():.0%}"
            if len(in_band) >= _FEWEST
            else ""
            for in_band in (part[part["size"] == size] for size in SIZES)
        ]
        rows.append((drugs, f"{band.left} to {band.right}", *cells))
    print_table(["Drugs", "True r", *(f"{size} lines" for size in SIZES)], rows)
