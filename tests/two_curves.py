"""Two drugs with known curves, and ways to write their wells."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

NANOMOLAR = np.array([1, 3, 10, 30, 100, 300, 1000, 3000, 10000])
TRUTH = {"Alpha": 0.05, "Beta": 0.8}  # µM


def percent(drug, seed=0, replicates=3):
    """Doses × replicates."""
    exact = 100 / (1 + NANOMOLAR / 1000 / TRUTH[drug])
    noise = np.random.default_rng([seed, len(drug)]).normal(0, 1, (len(exact), replicates))
    return (exact[:, None] + noise).round(2)


BOTH = np.hstack([percent("Alpha"), percent("Beta")])
LONG = pd.DataFrame(
    {
        "drug": np.tile(np.repeat(list(TRUTH), 3), 9),
        "dose (nM)": NANOMOLAR.repeat(6),
        "replicate": np.tile([1, 2, 3], 18),
        "viability": BOTH.ravel(),
    }
)


def lines(header, *columns):
    rows = np.column_stack(columns).tolist()
    return "\n".join([header, *(",".join(map(str, row)) for row in rows), ""])


def assert_curves(curves, wanted=TRUTH, by="drug", wells=27):
    assert dict(zip(curves[by], curves.ic50, strict=True)) == pytest.approx(wanted, rel=0.12)
    assert set(curves.wells) == {wells}


def book(path, **sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    made.save(path / "book.xlsx")
    return path / "book.xlsx"


def grid(rows):
    labelled = [[letter, *row] for letter, row in zip("ABCDEFGH", rows, strict=False)]
    return [[None, *range(1, len(rows[0]) + 1)], *labelled]


def readings(seed=0):
    """A row for each replicate of a drug, with its vehicle first."""
    values = np.hstack([percent("Alpha", seed), percent("Beta", seed)]).T
    return grid([[100 + k % 2, *row] for k, row in enumerate(values.tolist())])


def map_of(write):
    return grid([["DMSO", *(write(drug, n) for n in NANOMOLAR)] for drug in np.repeat([*TRUTH], 3)])


MAP = map_of(lambda drug, n: f"{drug} {n} nM")
