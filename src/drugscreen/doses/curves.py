"""Fitting every curve of a screen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from drugscreen.core.errors import some
from drugscreen.core.names import look_alikes, loose
from drugscreen.core.notes import Code, Dropped, Note, info, warning
from drugscreen.doses.areas import Areas, areas_of
from drugscreen.doses.curve_figures import FEWEST_DOSES, SHAPE, Fit, fitted_figures, growth_figures
from drugscreen.doses.normalise import Normalised

_ABOUT_A_WELL = ["plate", "well", "cell_line", "drug", "dose", "viability"]
_BATCH = 200_000  # wells, in whole drugs, that are fitted at once; it bounds the memory


@dataclass(frozen=True)
class Curves:
    """All the fitted curves of a screen."""

    table: pd.DataFrame  # curves.tsv
    shapes: pd.DataFrame  # for each of its rows, the parameters that draw it
    outliers: pd.DataFrame  # the wells that the fits left out, with their `row` among all
    notes: list[Note]


def fit_curves(normalised: Normalised) -> Curves:
    """Fit a curve for each drug and cell line of a normalised screen."""
    wells, points = normalised.wells, normalised.points()
    areas = areas_of(points, wells.drug_names, wells.line_names)
    figures, outliers = all_figures(points, areas)

    drug, line = (figures.index.get_level_values(key) for key in ("drug", "line"))
    units = wells.table.unit[points.index].groupby(points.drug).first()
    names = {
        "drug": np.array(wells.drug_names, object)[drug],
        "cell_line": np.array(wells.line_names, object)[line],
        "unit": units[drug].to_numpy(object),
    }
    table = pd.concat([pd.DataFrame(names), figures.reset_index(drop=True)], axis=1)
    shapes = table.filter([*SHAPE, *(f"gr_{name}" for name in SHAPE)])
    return Curves(
        table=table.drop(columns=shapes.columns),
        shapes=shapes,
        outliers=wells.table.loc[outliers, _ABOUT_A_WELL].reset_index(names="row"),
        notes=[note for note in areas.notes if note.is_warning] + _notes(table),
    )


def all_figures(points: pd.DataFrame, areas: Areas) -> tuple[pd.DataFrame, np.ndarray]:
    """Return every curve's figures by drug and line, and the rows of the outlying points."""
    batch = (np.bincount(points.drug).cumsum() // _BATCH)[points.drug]
    fitted = [fitted_figures(points[batch == k], areas.ranges) for k in np.unique(batch)]
    table = pd.concat([part.table for part in fitted])
    drug, line = (table.index.get_level_values(key) for key in ("drug", "line"))
    table.insert(table.columns.get_loc("fit"), "area", areas.values[drug, line])
    if "gr" in points and points.gr.notna().any():
        table = table.join(growth_figures(points, areas.ranges))
        table = table.fillna(dict.fromkeys(table.select_dtypes(exclude=["number", bool]), ""))
    return table, np.concatenate([part.outliers for part in fitted])


def _notes(table: pd.DataFrame) -> list[Note]:
    def named(which: pd.Series) -> str:
        return some(table.cell_line[which] + ", " + table.drug[which])

    counts, fitted = table.fit.value_counts(), table[table.ic50.notna()]
    text = (
        f"Of {len(table):,} curves, {counts.get(Fit.SIGMOID, 0):,} fall with the dose and "
        f"{counts.get(Fit.FLAT, 0):,} are not shown to. The IC50 is within the doses for "
        f"{(fitted.ic50_bound == '').sum():,}."
    )
    notes = [info(Code.CURVES, text)]
    for what, names in (("drugs", table.drug), ("cell lines", table.cell_line)):
        if alike := look_alikes(names.unique(), loose):
            text = f"these {what} are spelt almost alike, and have curves of their own: "
            notes.append(warning(Code.CURVES, f"{text}{some(alike)}."))
    if unitless := list(table.drug[table.unit == ""].unique()):
        which = "The doses" if (table.unit == "").all() else f"The doses of {some(unitless)}"
        notes.append(info(Code.UNITS, f"{which} name no unit, so IC50s are in the doses' own."))
    if outliers := table.outliers.sum():
        text = f"{outliers:,} outlying wells are left out of the fitted curves, but not of `area`."
        notes.append(Dropped(text))
    if (few := table.fit == Fit.TOO_FEW_DOSES).any():
        text = f"{few.sum():,} curves have under {FEWEST_DOSES} doses, and no fit: {named(few)}."
        notes.append(info(Code.CURVES, text))
    if (failed := (table.filter(["fit", "gr_fit"]) == Fit.UNCONVERGED).any(axis=1)).any():
        text = f"the fits of {failed.sum():,} curves did not converge: {named(failed)}."
        notes.append(warning(Code.UNCONVERGED, text))
    return notes
