"""Earlier releases' functions for raw doses and their curves."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.core.dose_headings import LOG_BASES
from drugscreen.core.errors import InputError
from drugscreen.core.headings import DOSE
from drugscreen.core.matrix import Matrix
from drugscreen.core.names import loose
from drugscreen.core.notes import Note
from drugscreen.core.units import WrittenUnits
from drugscreen.doses.areas import Curve, areas_of
from drugscreen.doses.curve_figures import fitted_figures
from drugscreen.doses.curves import Curves
from drugscreen.doses.growth import growth_of_wells, with_gr_names
from drugscreen.doses.normalise import Normalised, normalise
from drugscreen.doses.relative import as_viability, viabilities
from drugscreen.doses.response import response_of
from drugscreen.launch.curves_alone import run_curves
from drugscreen.readers.response import read_rows
from drugscreen.readers.tables.long import Column, Header, Rows
from drugscreen.settings import Options


def read_long_screen(header: Header, options: Options) -> Matrix:
    screen = read_rows(header, options)
    return (
        screen if isinstance(screen, Matrix) else response_of(normalise(screen, options), options)
    )


def log_doses(rows: Rows, doses: np.ndarray, heading: str, unit: Column | None) -> np.ndarray:
    """log₁₀ of each row's dose, in one unit; −∞ for the untreated."""
    found = DOSE.fullmatch(loose(heading))
    if found and found["log"]:
        doses = float(LOG_BASES[found["log"]]) ** doses
    if (bad := ~(doses >= 0)).any():
        raise InputError(
            f"{rows.place(bad.argmax())}: the dose is missing or negative. Correct it."
        )
    with np.errstate(divide="ignore"):
        logs = np.log10(doses)
    if unit and len(unit.levels) > 1:
        units = WrittenUnits(unit.levels, unit.codes)
        units.standards(np.zeros(len(doses), int), doses > 0, rows.place)
        logs += units.powers()
    return logs.round(9)


def activity_areas(
    drug: np.ndarray,
    line: np.ndarray,
    doses: np.ndarray,
    values: np.ndarray,
    source: str,
    measure: str,
    drugs: list[str],
    lines: list[str],
    notes: list[Note],
) -> tuple[np.ndarray, list[Curve]]:
    points = pd.DataFrame({"drug": drug, "line": line, "dose": doses, "value": values})
    points = points[np.isfinite(doses)].dropna()
    full, _ = as_viability(points.assign(drug=np.array(drugs)[points.drug]), source, measure)
    areas = areas_of(
        points.assign(viability=viabilities(points.value, measure, full)), drugs, lines
    )
    notes += areas.notes
    return areas.values, areas.sample


def growth_figures(points: pd.DataFrame, ranges: np.ndarray) -> pd.DataFrame:
    fitted = fitted_figures(points, ranges, "gr").table
    return with_gr_names(fitted).join(growth_of_wells(points.dropna(subset="gr")))


def make_curves(source: Path, folder: Path, config: Mapping[str, Any]) -> tuple[Normalised, Curves]:
    outputs = run_curves(source, folder, config)
    return outputs.normalised, outputs.curves
