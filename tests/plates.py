"""Simulated wells, whose true curves are known."""

import numpy as np
import pandas as pd

DOSES = 10 / 3.0 ** np.arange(9)  # µM
LIVE, BLANK = 40_000, 1_000


def plates(ic50s, noise=0.0, seed=0):
    """From a frame of lines × up to four drugs, a 96-well plate for each line.

    Columns 1 and 2 hold the vehicle, 3 to 11 the doses, and 12 blanks. Each drug has two rows.
    """
    rng, wells = np.random.default_rng(seed), []
    for k, (line, own) in enumerate(ic50s.iterrows()):
        for letter, drug in zip("ABCDEFGH", own.index.repeat(2), strict=False):
            treated = [(drug, dose, 1 / (1 + dose / own[drug])) for dose in DOSES]
            held = [("DMSO", np.nan, 1)] * 2 + treated + [("blank", np.nan, 0)]
            wells += [(f"P{k}", f"{letter}{j}", line, *one) for j, one in enumerate(held, 1)]
    table = pd.DataFrame(wells, columns=["plate", "well", "cell_line", "drug", "dose_uM", "true"])
    gain = 1 + table.plate.factorize()[0] % 3
    viability = table.pop("true") + rng.normal(0, noise, len(table))
    return table.assign(signal=BLANK + LIVE * gain * viability)


def ic50s_of(lines, drugs=("A", "B"), seed=0):
    logs = np.random.default_rng(seed).uniform(-2, 0.3, (len(lines), len(drugs)))
    return pd.DataFrame(10**logs, list(lines), list(drugs))


def by_curve(results, column):
    """As lines × drugs."""
    return results.curves.pivot(index="cell_line", columns="drug", values=column)


def repeats(ic50s, line="a", drug="X", doses=DOSES, wells=2, noise=0.01, seed=0):
    """Viabilities of one curve, with an experiment for each IC50."""
    rng, dose = np.random.default_rng(seed), np.repeat(doses, wells)
    frames = [
        pd.DataFrame({"experiment": k, "dose_uM": dose, "viability": 1 / (1 + dose / ic50)})
        for k, ic50 in enumerate(ic50s, 1)
    ]
    table = pd.concat(frames, ignore_index=True).assign(cell_line=line, drug=drug)
    return table.assign(viability=table.viability + rng.normal(0, noise, len(table)))
