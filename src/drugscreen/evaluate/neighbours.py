"""Which drugs act alike across cell lines, which hints at a shared mechanism."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from drugscreen.cohort.stored import Cohort
from drugscreen.errors import InputError
from drugscreen.learn.study import Study
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

_LISTED, _FEWEST = 10, 10  # neighbours of a drug, and lines that a pair must share


def write_neighbours(out: Layout, settings: Settings) -> None:
    cohort, folders = Cohort(out), Study(out, settings).folders()
    if not (reference := cohort.reference):
        raise InputError(f"{out.neighbours} compares with another screen. Set `reference`.")
    shared = reference.partner >= 0
    ours = np.transpose([cohort.responses[folder] for folder in folders])[reference.partner[shared]]
    drugs = [cohort.drugs[folder]["drug"] for folder in folders]
    table = neighbours(ours, drugs, reference.responses[shared], reference.drugs.tolist())
    write_table(out.neighbours, table)


def neighbours(
    ours: np.ndarray, drugs: Sequence[str], theirs: np.ndarray, others: Sequence[str]
) -> pd.DataFrame:
    """By the size of Pearson's r over the lines that both drugs have. Both are lines × drugs."""
    a, b = ~np.isnan(ours) * 1.0, ~np.isnan(theirs) * 1.0
    x, y = (
        np.nan_to_num(v - np.nansum(v, axis=0) / np.maximum(m.sum(axis=0), 1))
        for v, m in ((ours, a), (theirs, b))
    )
    n, sx, sy = a.T @ b, x.T @ b, a.T @ y
    with np.errstate(divide="ignore", invalid="ignore"):
        r = (n * (x.T @ y) - sx * sy) / np.sqrt(
            (n * (x.T**2 @ b) - sx**2) * (n * (a.T @ y**2) - sy**2)
        )
    r[(n < _FEWEST) | np.isinf(r)] = np.nan
    rows = [
        (drug, others[k], r[j, k], int(n[j, k]))
        for j, drug in enumerate(drugs)
        for k in np.argsort(-np.abs(r[j]), kind="stable")[:_LISTED]
        if not np.isnan(r[j, k])
    ]
    return pd.DataFrame(rows, columns=["drug", "reference_drug", "r", "lines"])
