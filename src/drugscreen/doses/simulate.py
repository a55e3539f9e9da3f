"""A simulated workbook of 96-well plates, for the tutorial."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter

from drugscreen.readers.plates.well_places import ROW_LETTERS
from drugscreen.store.files import atomic

_DOSES = (10 / 3.0 ** np.arange(10)).round(5)  # µM, from column 2 to column 11
_REPLICATES = 2  # rows for each drug
_LIVE_SIGNAL, _BLANK_SIGNAL = 50_000, 2_000
_NOISE, _NOISE_OF_THE_LAST_PLATE = 0.04, 0.35  # the last is to fail
_DEAD_SHARE = 0.01


def write_plates(path: Path, ic50s: Mapping[str, Mapping[str, float]], seed: int = 0) -> None:
    """Write a workbook with a plate for each line, from its IC50s in µM for four drugs."""
    rng = np.random.default_rng(seed)
    drugs = np.repeat(list(next(iter(ic50s.values()))), _REPLICATES)
    sheets: dict[str, list[list[Any]]] = {
        "drugs": [["DMSO", *[str(drug)] * len(_DOSES), "blank"] for drug in drugs],
        "doses (µM)": [["", *_DOSES, ""] for _ in drugs],
    }
    for k, (line, by_drug) in enumerate(ic50s.items(), 1):
        treated = 1 / (1 + _DOSES / np.array([[by_drug[drug]] for drug in drugs]))
        treated[rng.random(treated.shape) < _DEAD_SHARE] = 0
        viability = np.column_stack([np.ones(len(drugs)), treated, np.zeros(len(drugs))])
        noise = _NOISE if k < len(ic50s) else _NOISE_OF_THE_LAST_PLATE
        signal = _BLANK_SIGNAL + _LIVE_SIGNAL * rng.uniform(0.5, 1.5) * viability
        sheets[line] = (signal * rng.lognormal(0, noise, signal.shape)).round().tolist()

    with atomic(path) as part, xlsxwriter.Workbook(part) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # so that the file is repeatable
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write(0, 0, "SIMULATED plate: no cell was treated")
            sheet.write_row(1, 1, range(1, len(rows[0]) + 1))
            for i, row in enumerate(rows):
                sheet.write_row(2 + i, 0, [ROW_LETTERS[i], *row])
