"""The simulated screen and plates of the demo, in real files' formats. Every name says so."""

import gzip
import io
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter
import xlwt

from drugscreen.datasets.locations import SIMULATED
from drugscreen.readers.expression.formats import BEGIN, END
from drugscreen.readers.plates.places import ROW_LETTERS
from drugscreen.settings import Settings
from drugscreen.store.files import atomic
from drugscreen.store.layout import Layout

_TISSUES = ("LUNG", "SKIN", "BREAST", "OVARY", "PANCREAS", "LIVER", "STOMACH", "BONE")
_INACTIVE = "Simulated-inactive"
_PLATES = 24
_IC50_OF_NO_AREA = 30  # µM

Row = tuple[str, str, str, Any]  # a line's CCLE name and its own, a drug, and the area or NA

_DOSES = (10 / 3.0 ** np.arange(10)).round(5)  # µM, from column 2 to column 11
_REPLICATES = 2  # rows for each drug
_LIVE_SIGNAL, _BLANK_SIGNAL = 50_000, 2_000
_NOISE, _NOISE_OF_THE_LAST_PLATE = 0.04, 0.35  # the last is to fail
_DEAD_SHARE = 0.01


def write_demo(out: Layout, settings: Settings) -> None:
    """Write the demo's simulated expression, screen and plates."""
    names, expression, rows = _simulated(lines=170, genes=800, screened=150, drugs=3, seed=0)
    _write_both(out.simulated, names, expression, rows)
    _write_plates(out.simulated_plates, _ic50s(rows, names[:_PLATES]))


def _simulated(
    lines: int, genes: int, screened: int, drugs: int, seed: int
) -> tuple[list[str], np.ndarray, list[Row]]:
    """Simulate a screen. Return its lines' names, lines × genes, and its rows.

    Genes follow tissues and shared programmes. Drug d follows gene d, a few more, and noise. One
    more drug is inactive, for the compound filter to drop.
    """
    rng = np.random.default_rng(seed)
    tissue = rng.integers(len(_TISSUES), size=lines)
    # A slowly falling spectrum, as real expression has, keeps the solver's task realistic.
    programmes = rng.normal(size=(lines, 60)) + rng.normal(size=(len(_TISSUES), 60))[tissue]
    loadings = rng.normal(size=(60, genes)) * 0.33 / np.arange(1, 61)[:, None] ** 0.6
    expression = programmes @ loadings + rng.normal(size=(lines, genes))
    names = [f"SIM-{i + 1}" for i in range(lines)]

    rows = []
    for d in range(drugs + 1):
        signal = 0.45 * expression[:, d] + expression[:, rng.choice(genes, 10)].sum(axis=1) / 9
        signal += 0.35 * programmes[:, d % 3]
        area = np.maximum(4 + signal + rng.normal(size=lines) * (0.5 + 0.3 * (d % 4)), 0)
        name = f"Simulated-{d + 1}" if d < drugs else _INACTIVE
        for i in range(screened):
            value = float(area[i].round(4)) if d < drugs or i % 3 == 0 else 0.0
            ccle_name = f"SIM{i + 1}_{_TISSUES[tissue[i]]}"
            rows.append((ccle_name, names[i], name, "NA" if rng.random() < 0.01 else value))
    return names, expression, rows


def _ic50s(rows: list[Row], lines: list[str]) -> dict[str, dict[str, float]]:
    """Turn areas into IC50s: each further unit of area makes a line three times as sensitive."""
    ic50s: dict[str, dict[str, float]] = {line: {} for line in lines}
    for _, line, drug, area in rows:
        if line in ic50s:
            is_active = area != "NA" and drug != _INACTIVE
            ic50s[line][drug] = _IC50_OF_NO_AREA / 3**area if is_active else np.inf
    return ic50s


def _write_both(
    folder: Path, names: list[str], expression: np.ndarray, rows: list[Row]
) -> tuple[Path, Path]:
    matrix, workbook = (folder / name for name in SIMULATED.values())
    _write_series_matrix(matrix, names, 7 + expression.T)
    _write_workbook(workbook, rows)
    return matrix, workbook


def _write_series_matrix(path: Path, names: list[str], values: np.ndarray) -> None:
    def quoted(tag: str, cells: list[str]) -> str:
        return "\t".join([tag, *(f'"{cell}"' for cell in cells)])

    accessions = [f"SIMULATED{i + 1}" for i in range(len(names))]
    head = [
        quoted("!Series_title", ["SIMULATED expression: no cell was measured"]),
        quoted("!Sample_title", names),
        quoted("!Sample_geo_accession", accessions),
        BEGIN,
        quoted('"ID_REF"', accessions),
    ]
    numbers = "\t%.4f" * len(names)
    with (
        atomic(path) as part,
        part.open("wb") as raw,
        io.TextIOWrapper(gzip.GzipFile("", "wb", 1, raw, mtime=0), "utf-8") as file,
    ):
        file.write("\n".join(head) + "\n")
        for i, row in enumerate(values):
            file.write(f'"SIMGENE{i + 1}"{numbers % tuple(row)}\n')
        file.write(END + "\n")


def _write_workbook(path: Path, rows: list[Row]) -> None:
    book = xlwt.Workbook()
    book.add_sheet("Contents").write(0, 0, "SIMULATED screen: no cell was treated")
    sheet = book.add_sheet("Table S11")
    sheet.write(0, 0, "SIMULATED pharmacological profiles")
    header = ("CCLE Cell Line Name", "Primary Cell Line Name", "Compound", "ActArea")
    for i, row in enumerate([header, *rows], 2):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    with atomic(path) as part:
        book.save(str(part))


def _write_plates(path: Path, ic50s: Mapping[str, Mapping[str, float]], seed: int = 0) -> None:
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
