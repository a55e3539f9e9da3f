"""Which drugs act alike across cell lines, which hints at a shared mechanism."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from drugscreen.cohort.stored import Cohort
from drugscreen.core.errors import InputError
from drugscreen.core.missing import mean_of_present
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

_LISTED, _FEWEST = 10, 10  # neighbours of a drug, and lines that a pair must share


def write_neighbours(out: Layout, settings: Settings) -> None:
    """Write neighbours.tsv: the reference's drugs that act most like each of ours."""
    cohort = Cohort(out)
    folders = FitCatalog(out, settings, cohort.description).folders()
    if not (reference := cohort.reference):
        raise InputError(f"{out.neighbours} compares with another screen. Set `reference`.")
    shared = reference.partner >= 0
    ours = np.transpose([cohort.responses[folder] for folder in folders])[reference.partner[shared]]
    drugs = [cohort.drugs[folder].label for folder in folders]
    table = neighbours(ours, drugs, reference.responses[shared], reference.drugs.tolist())
    write_table(out.neighbours, table)


def neighbours(
    ours: np.ndarray, drugs: Sequence[str], theirs: np.ndarray, others: Sequence[str]
) -> pd.DataFrame:
    """List, for each of our drugs, the others of largest |r| over the lines that both have.

    `ours` and `theirs` are the same lines × `drugs` and `others`.
    """
    has_x, has_y = (~np.isnan(ours)).astype(float), (~np.isnan(theirs)).astype(float)
    x, y = (np.nan_to_num(values - mean_of_present(values)) for values in (ours, theirs))
    # Each product sums, for every pair of drugs, over the lines that both have.
    n, sum_x, sum_y = has_x.T @ has_y, x.T @ has_y, has_x.T @ y
    covariance = n * (x.T @ y) - sum_x * sum_y
    variance_x = n * (x.T**2 @ has_y) - sum_x**2
    variance_y = n * (has_x.T @ y**2) - sum_y**2
    with np.errstate(divide="ignore", invalid="ignore"):
        r = covariance / np.sqrt(variance_x * variance_y)
    r[(n < _FEWEST) | np.isinf(r)] = np.nan
    rows = [
        (drug, others[k], r[j, k], int(n[j, k]))
        for j, drug in enumerate(drugs)
        for k in np.argsort(-np.abs(r[j]), kind="stable")[:_LISTED]
        if not np.isnan(r[j, k])
    ]
    return pd.DataFrame(rows, columns=["drug", "reference_drug", "r", "lines"])
