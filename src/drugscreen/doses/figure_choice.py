"""The figures of a curve that can be the response, and how well replicates agree on them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from drugscreen.core.errors import InputError, some
from drugscreen.core.grouping import grouped
from drugscreen.core.measure import End
from drugscreen.core.names import loose
from drugscreen.core.replicates import Agreement, agreements, is_repeated
from drugscreen.core.wells import Wells
from drugscreen.doses.areas import areas_of
from drugscreen.doses.curves import all_figures
from drugscreen.doses.normalise import Normalised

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


def chosen_figure(wells: Wells, name: str | None) -> Figure:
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


def replicate_agreements(
    normalised: Normalised, figure: Figure, in_logs: bool = False
) -> dict[str, Agreement]:
    """Return how well each drug's replicate curves agree on a figure.

    The replicates are the experiments, for a drug that has enough of those. Otherwise a curve's
    k-th replicate is made of the k-th well at each of its doses, in the order of plates.
    """
    wells, points = normalised.wells, normalised.points()
    repeated_drugs = drugs_with_experiments(points)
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


def drugs_with_experiments(points: pd.DataFrame) -> list[int]:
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
