"""Fitting each experiment of a curve by itself, and all its wells together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from drugscreen.core.grouping import grouped
from drugscreen.doses.areas import Areas, areas_within
from drugscreen.doses.curve_figures import FEWEST_DOSES, KEYS, Fit, fitted_figures
from drugscreen.doses.growth import growth_of_wells
from drugscreen.doses.misfit import agreeing_wells, misfits, read_from_the_wells

_BATCH = 200_000  # wells, in whole drugs, that are fitted at once; it bounds the memory
_EXPERIMENT = [*KEYS, "experiment"]
# The figures that are read from the wells, and the fitted ones whose precision they share.
FROM_WELLS = {"area": "fitted_area", "gr_max": "emax", "gr_aoc": "fitted_area"}


@dataclass(frozen=True)
class Separate:
    """The figures of curves and of their experiments, before the experiments are combined."""

    pooled: pd.DataFrame  # by drug and line, from one fit to all of a curve's wells
    experiments: pd.DataFrame  # by drug, line and experiment, for the curves that have several
    outliers: np.ndarray  # among the points


def fit_experiments(points: pd.DataFrame, areas: Areas, column: str) -> Separate:
    """Fit the curves of the `column` "viability" or "gr", and each of their experiments."""
    points = points.dropna(subset=column)
    if "experiment" not in points:
        points = points.assign(experiment=0)
    batch = (np.bincount(points.drug).cumsum() // _BATCH)[points.drug]
    parts = [_fit_batch(points[batch == k], areas, column) for k in np.unique(batch)]
    experiments = [part.experiments for part in parts if len(part.experiments)]
    return Separate(
        pd.concat([part.pooled for part in parts]),
        pd.concat(experiments or [parts[0].experiments]),
        np.concatenate([part.outliers for part in parts]),
    )


def _fit_batch(points: pd.DataFrame, areas: Areas, column: str) -> Separate:
    points = points.assign(kept=agreeing_wells(points, column, KEYS))
    has_doses = points.groupby(_EXPERIMENT).dose.transform("nunique") >= FEWEST_DOSES
    by_curve = points.experiment.where(has_doses).groupby([points.drug, points.line])
    repeated = points[by_curve.transform("nunique") > 1]
    if repeated.empty:
        pooled, outliers = _fit_together(points, areas, column)
        index = pd.MultiIndex.from_frame(repeated[_EXPERIMENT])
        return Separate(pooled, pooled[:0].set_axis(index), outliers.to_numpy())

    # Outliers are judged within an experiment, lest an unusual day be discarded well by well.
    kept = repeated.kept | agreeing_wells(repeated, column, _EXPERIMENT)
    number, first = grouped(*(repeated[key].to_numpy() for key in _EXPERIMENT))
    as_lines = repeated.assign(line=number, kept=kept)
    each = fitted_figures(as_lines, areas.ranges, column)
    points.loc[repeated.index, "kept"] |= has_doses[repeated.index]
    pooled, outliers = _fit_together(points, areas, column, each.outliers)

    curve_of = pd.MultiIndex.from_frame(repeated[KEYS].iloc[first])
    misfit = pooled.misfit.reindex(curve_of).to_numpy()[each.table.index.get_level_values("line")]
    table = _where_misfit(each.table.assign(misfit=misfit), as_lines.drop(each.outliers), column)
    if column == "gr":
        table = _with_figures_of_wells(table, growth_of_wells(as_lines))
    else:
        table = _with_figures_of_wells(table, areas_within(as_lines, areas.ranges).to_frame("area"))
    names = repeated[_EXPERIMENT].iloc[first[table.index.get_level_values("line")]]
    table = table.set_axis(pd.MultiIndex.from_frame(names)).sort_index()
    return Separate(pooled, table, outliers.to_numpy())


def _fit_together(
    points: pd.DataFrame, areas: Areas, column: str, known_outliers: pd.Index | None = None
) -> tuple[pd.DataFrame, pd.Index]:
    """Return the figures of one fit to each curve's wells, and all the outliers."""
    known_outliers = points.index[:0] if known_outliers is None else known_outliers
    fitted = fitted_figures(points.drop(known_outliers), areas.ranges, column)
    table, outliers = fitted.table, fitted.outliers.append(known_outliers)
    left_out = points.loc[known_outliers].groupby(KEYS).size().reindex(table.index, fill_value=0)
    table[["wells", "outliers"]] = table[["wells", "outliers"]].add(left_out, axis=0)
    in_use = points.drop(outliers)
    table.insert(table.columns.get_loc("p") + 1, "misfit", misfits(in_use, table, column))
    table = _where_misfit(table, in_use, column)
    if column == "gr":
        return _with_figures_of_wells(table, growth_of_wells(points)), outliers
    area = areas.values[tuple(table.index.get_level_values(key) for key in KEYS)]
    return _with_figures_of_wells(table, pd.DataFrame({"area": area}, table.index)), outliers


def _where_misfit(table: pd.DataFrame, points: pd.DataFrame, column: str) -> pd.DataFrame:
    """Read the figures from the wells, for those curves whose shape does not fit."""
    curves = table.index[(table.misfit != "") & (table.fit != Fit.TOO_FEW_DOSES)]
    if len(curves):
        found = read_from_the_wells(points[points.set_index(KEYS).index.isin(curves)], column)
        table.loc[found.index, found.columns] = found
    return table


def _with_figures_of_wells(table: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """Add figures that were `found` with no fit. Their limits are as wide as their fitted kin's."""
    for name, values in found.items():
        kin = FROM_WELLS[name]
        width = table[f"{kin}_upper"] - table[kin]
        table[name], table[f"{name}_se"] = values, table[f"{kin}_se"]
        table[f"{name}_lower"], table[f"{name}_upper"] = values - width, values + width
    return table
