"""Any screen as a matrix of responses. For wells, the response is a figure of their curves."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from drugscreen.core.matrix import Matrix
from drugscreen.core.measure import Measure, Scale
from drugscreen.core.notes import Code, Dropped, Note, Pooled, warning
from drugscreen.core.replicates import agreements, mean_responses
from drugscreen.core.wells import Wells
from drugscreen.doses.areas import areas_of
from drugscreen.doses.curves import Curves, fit_curves
from drugscreen.doses.figure_choice import AREA, Figure, chosen_figure, replicate_agreements
from drugscreen.doses.normalise import Normalised, normalise
from drugscreen.readers.response import read_screen
from drugscreen.readers.screens.values import matrix_on_model_scale
from drugscreen.settings import Options


def read_response(path: Path, options: Options) -> Matrix:
    """Read any screen as a matrix of responses. Raw wells are normalised and summarised first."""
    screen = read_screen(path, options)
    return (
        screen if isinstance(screen, Matrix) else response_of(normalise(screen, options), options)
    )


def response_of(normalised: Normalised, options: Options, curves: Curves | None = None) -> Matrix:
    """Return the matrix of the chosen figure of each curve.

    The curves are fitted here if they are needed and not given.
    """
    wells, points = normalised.wells, normalised.points()
    figure = chosen_figure(wells, options.response_column)
    if figure is AREA and points.groupby("drug").dose.nunique().max() == 1:
        return _at_one_dose(normalised, points, options)

    notes, unit, sample = list(wells.notes), None, []
    if figure is AREA:
        areas = areas_of(points, wells.drug_names, wells.line_names)
        values, sample = areas.values, areas.sample
        notes += areas.notes
    else:
        curves = curves or fit_curves(normalised)
        notes += curves.notes
        values = _from_curves(wells, curves.table, figure, notes)
        if figure.is_concentration and curves.table.unit.nunique() == 1:
            unit = curves.table.unit.iloc[0] or None

    name = f"{figure.name} ({unit})" if unit else figure.name
    matrix = _matrix(wells, values, name, options, notes, figure.is_concentration)
    is_logged = matrix.measure != name
    scale = Scale.LOG if is_logged else Scale.LINEAR
    evidence = f"as for {figure.name}" if figure.sensitive else ""
    return replace(
        matrix,
        curves=sample,
        known_measure=Measure(matrix.measure, unit, scale, figure.sensitive, evidence),
        agreements=replicate_agreements(normalised, figure, is_logged),
    )


def _from_curves(
    wells: Wells, table: pd.DataFrame, figure: Figure, notes: list[Note]
) -> np.ndarray:
    notes.append(Pooled(f"The doses of each drug and line became its curve's {figure.name}."))
    if figure.is_concentration and (bounds := (table[f"{figure.column}_bound"] != "").sum()):
        text = (
            f"for {bounds:,} of {len(table):,} curves the {figure.name} is beyond the doses of "
            "some experiment, and is taken as its bound."
        )
        notes.append(warning(Code.CENSORED, text))
    if lacking := table[figure.column].isna().sum():
        notes.append(Dropped(f"{lacking:,} of {len(table):,} curves have no {figure.name}."))
    by_name = table.astype({"drug": str, "cell_line": str}).pivot(
        index="drug", columns="cell_line", values=figure.column
    )
    return by_name.reindex(index=wells.drug_names, columns=wells.line_names).to_numpy(float)


def _at_one_dose(normalised: Normalised, points: pd.DataFrame, options: Options) -> Matrix:
    """Return each drug and line's mean reading, for a screen with one dose of each drug."""
    wells, notes = normalised.wells, list(normalised.wells.notes)
    column, name = ("viability",) * 2 if normalised.by_controls else ("value", wells.measure)
    drug, line = points.drug.to_numpy(), points.line.to_numpy()
    values = wells.table[column][points.index].to_numpy()
    mean = mean_responses(drug, line, values, (len(wells.drug_names), len(wells.line_names)), notes)
    matrix = _matrix(wells, mean, name, options, notes)
    found = agreements(wells.drug_names, drug, line, values, points.experiment.to_numpy())
    return replace(matrix, agreements=found)


def _matrix(
    wells: Wells,
    values: np.ndarray,
    name: str,
    options: Options,
    notes: list[Note],
    is_concentration: bool = False,
) -> Matrix:
    matrix = Matrix(
        source=wells.source,
        values=values,
        rows={"drug": wells.drug_names},
        columns=wells.lines,
        oriented=True,
        measure=name,
        notes=notes,
        layout=wells.layout,
        treatments=wells.treatments,
        roles=wells.roles,
        remarks=wells.remarks,
    )
    if options.log_response or is_concentration:  # an area near 0 is no sign that logs are due
        return matrix_on_model_scale(matrix, options, is_concentration)
    return matrix
