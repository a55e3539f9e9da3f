"""Any screen as a matrix of responses. For wells, the response is a figure of their curves."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from drugscreen.core.matrix import Matrix, Wells
from drugscreen.core.measure import End, Measure, Scale
from drugscreen.core.names import loose
from drugscreen.core.notes import Code, Dropped, InputError, Note, Pooled, some, warning
from drugscreen.core.replicates import (
    Agreement,
    agreement_table,
    agreements,
    is_repeated,
    mean_responses,
)
from drugscreen.core.statistics import grouped
from drugscreen.doses.curves import Curves, all_figures, fit_curves
from drugscreen.doses.metrics import Fit, areas_of
from drugscreen.doses.normalise import Normalised, normalise
from drugscreen.readers.response import read_screen
from drugscreen.readers.screens.values import matrix_on_model_scale
from drugscreen.settings import Options

_MOST_DOSES = 0.75  # the share of a curve's doses that a replicate of it must have


@dataclass(frozen=True)
class Figure:
    """A number that is read from each curve, and can serve as the response."""

    column: str  # of curves.tsv
    name: str
    sensitive: End | None
    is_concentration: bool = False


AREA = Figure("area", "activity area", End.HIGH)
FIGURES = (
    AREA,
    Figure("fitted_area", "fitted activity area", End.HIGH),
    Figure("ic50", "IC50", End.LOW, is_concentration=True),
    Figure("ec50", "EC50", End.LOW, is_concentration=True),
    Figure("slope", "Hill slope", None),
    Figure("emax", "viability at the highest dose", End.LOW),
    Figure("gr50", "GR50", End.LOW, is_concentration=True),
    Figure("gec50", "GEC50", End.LOW, is_concentration=True),
    Figure("gr_max", "GRmax", End.LOW),
    Figure("gr_inf", "GRinf", End.LOW),
    Figure("gr_aoc", "GR_AOC", End.HIGH),
)


def _chosen_figure(wells: Wells, name: str | None) -> Figure:
    """Return the figure that `response_column` names.

    With no name, or with that of the wells' readings, it is the activity area.
    """
    if not name or loose(name) == loose(wells.measure):
        return AREA
    has_gr = "gr" in wells.table and wells.table.gr.notna().any()
    offered = [figure for figure in FIGURES if has_gr or not figure.column.startswith("g")]
    for figure in offered:
        if loose(name) in (loose(figure.column), loose(figure.name)):
            return figure
    raise InputError(
        f"{wells.source} has no column {name!r}, and its curves have no such figure. Set "
        f"`response_column` to one of {some((figure.column for figure in offered), 20)}."
        + ("" if has_gr else " GR metrics need counts from day 0.")
    )


def _replicate_agreements(
    normalised: Normalised, figure: Figure, in_logs: bool = False
) -> dict[str, Agreement]:
    """Return how well each drug's replicate curves agree on a figure.

    The replicates are the experiments, for a drug that has enough of those. Otherwise a curve's
    k-th replicate is made of the k-th well at each of its doses, in the order of plates.
    """
    wells, points = normalised.wells, normalised.points()
    repeated_drugs = _drugs_with_experiments(points)
    if not (repeated_drugs or points.duplicated(["drug", "line", "dose"]).any()):
        return {}
    places = [_ranks_by_name(wells.table[name])[points.index] for name in ("replicate", "plate")]
    points = points.iloc[np.lexsort(places)]
    number = points.groupby(["drug", "line", "dose"]).cumcount()
    number = number.mask(points.drug.isin(repeated_drugs), points.experiment)
    doses = points.dose.groupby([points.drug, points.line, number]).transform("nunique")
    is_whole = doses >= _MOST_DOSES * doses.groupby([points.drug, points.line]).transform("max")
    points, number = points[is_whole], number[is_whole].to_numpy()

    replicate, first = grouped(points.line.to_numpy(), number)
    lines = points.line.to_numpy()[first]
    points = points.assign(line=replicate).drop(columns="experiment")
    areas = areas_of(points, wells.drug_names, [""] * len(first))
    if figure is AREA:
        values = pd.DataFrame(areas.values).stack(future_stack=True)
    else:
        values = all_figures(points, areas)[0][figure.column]
    if in_logs:
        values = np.log(values.where(values > 0))
    drug, replicate = (values.index.get_level_values(k).to_numpy() for k in (0, 1))
    experiment = np.where(np.isin(drug, repeated_drugs), number[first][replicate], 0)
    return agreements(wells.drug_names, drug, lines[replicate], values.to_numpy(), experiment)


def _drugs_with_experiments(points: pd.DataFrame) -> list[int]:
    """Return the codes of the drugs whose lines were repeated in enough experiments."""
    curves = points[["drug", "line", "experiment"]].drop_duplicates()
    repeats = curves[curves.duplicated(["drug", "line"], keep=False)]
    return [
        drug
        for drug, rows in repeats.groupby("drug")
        if is_repeated(rows.line.to_numpy(), rows.experiment.to_numpy())
    ]


def _ranks_by_name(names: pd.Series) -> np.ndarray:
    return names.cat.reorder_categories(sorted(names.cat.categories)).cat.codes.to_numpy()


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
    figure = _chosen_figure(wells, options.response_column)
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
        agreements=_replicate_agreements(normalised, figure, is_logged),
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


def drug_summary(normalised: Normalised, curves: Curves) -> pd.DataFrame:
    """Return a row for each drug: its counts of curves, and its replicates' agreement."""
    table = curves.table[["drug", "unit", "fit", "area", "area_from", "area_to"]].assign(
        falls=curves.table.fit == Fit.SIGMOID,
        crosses=curves.table.ic50.notna() & (curves.table.ic50_bound == ""),
    )
    summary = table.groupby("drug", as_index=False, observed=True).agg(
        curves=("fit", "size"),
        falling=("falls", "sum"),
        ic50_within_doses=("crosses", "sum"),
        median_area=("area", "median"),
        area_from=("area_from", "first"),
        area_to=("area_to", "first"),
        unit=("unit", "first"),
    )
    summary = summary.merge(agreement_table(_replicate_agreements(normalised, AREA)), "left")
    repeated = [
        normalised.wells.drug_names[k] for k in _drugs_with_experiments(normalised.points())
    ]
    kind = summary.drug.isin(repeated).map({True: "experiments", False: "wells"})
    return summary.assign(replicates=kind.where(summary.replicate_r.notna(), ""))
