"""Fitting every curve of a screen, and what the user is told of the fits."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from drugscreen.core.matrix import Wells
from drugscreen.core.names import look_alikes, loose_with_signs
from drugscreen.core.notes import Code, Dropped, Note, info, some, warning
from drugscreen.doses.experiments import Separate, combined, fit_experiments
from drugscreen.doses.metrics import (
    FEWEST_DOSES,
    IC_LEVELS,
    KEYS,
    SHAPE,
    Areas,
    Fit,
    areas_of,
    as_doses,
    with_gr_names,
)
from drugscreen.doses.normalise import Normalised

_OF_THE_SHAPE = [
    "ec50",
    "ec50_lower",
    "ec50_upper",
    "slope",
    "slope_lower",
    "slope_upper",
    "plateau",
]
_ABOUT_A_WELL = ["plate", "well", "cell_line", "drug", "dose", "viability"]
_SHAPES = [*SHAPE, *(f"gr_{name}" for name in SHAPE)]
_OTHER_ICS = [name for name in IC_LEVELS if name != "ic50"]
_COMPARED = ["ic50_se", "emax_se", "area_se"]  # experiments.tsv keeps these for the shifts


@dataclass(frozen=True)
class Curves:
    """All the fitted curves of a screen."""

    table: pd.DataFrame  # curves.tsv
    shapes: pd.DataFrame  # for each of its rows, the parameters that draw it
    outliers: pd.DataFrame  # the wells that the fits left out, with their `row` among all
    notes: list[Note]
    experiments: pd.DataFrame = field(default_factory=pd.DataFrame)  # experiments.tsv
    has_stated_experiments: bool = False  # so they are known to be independent

    @property
    def repeats(self) -> str:
        """What the several fits of one curve are of, in words."""
        return "experiments" if self.has_stated_experiments else "plates or replicates"


def fit_curves(normalised: Normalised) -> Curves:
    """Fit a curve for each drug and cell line of a normalised screen, and for each experiment."""
    wells, points = normalised.wells, normalised.points()
    areas = areas_of(points, wells.drug_names, wells.line_names)
    figures, repeated, outliers = _fit_measures(points, areas)
    units = wells.table.unit[points.index].groupby(points.drug).first()
    experiments = _all_experiments(figures, repeated, points, wells)

    shapes = figures.filter(_SHAPES).reset_index(drop=True)
    internal = [name for name in figures if name in _SHAPES or name.endswith("_se")]
    table = _named(_without(figures, internal), wells, units)
    experiments = _without(experiments, [name for name in internal if name not in _COMPARED])
    notes = [note for note in areas.notes if note.is_warning]
    return Curves(
        table=table,
        shapes=shapes,
        outliers=wells.table.loc[outliers, _ABOUT_A_WELL].reset_index(names="row"),
        notes=notes + _notes_on_curves(table, wells.has_stated_experiments),
        experiments=_named(experiments, wells, units),
        has_stated_experiments=wells.has_stated_experiments,
    )


def all_figures(points: pd.DataFrame, areas: Areas) -> tuple[pd.DataFrame, np.ndarray]:
    """Return every curve's figures by drug and line, and the rows of the outlying points."""
    figures, _, outliers = _fit_measures(points, areas)
    return figures, outliers


def _fit_measures(
    points: pd.DataFrame, areas: Areas
) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """Return the figures of the curves, those of their several experiments, and the outliers."""
    fits = fit_experiments(points, areas, "viability")
    tables = [_finished(table, areas.ranges) for table in _curves_and_experiments(fits)]
    if "gr" in points and points.gr.notna().any():
        growth = fit_experiments(points, areas, "gr")
        of_growth = map(with_gr_names, _curves_and_experiments(growth))
        tables = [_joined(*pair) for pair in zip(tables, of_growth, strict=True)]
    return tables[0], tables[1], fits.outliers


def _curves_and_experiments(fits: Separate) -> list[pd.DataFrame]:
    """Return both tables, without the logistic's own parameters where its shape does not fit."""
    tables = [combined(fits).copy(), fits.experiments.copy()]
    for table in tables:
        is_misfit = table.misfit.fillna("") != ""
        table.loc[is_misfit, table.columns.intersection(_OF_THE_SHAPE)] = np.nan
        table.loc[is_misfit, "ec50_bound"] = ""
    return tables


def _joined(table: pd.DataFrame, growth: pd.DataFrame) -> pd.DataFrame:
    table = table.join(growth)
    return table.fillna(dict.fromkeys(table.select_dtypes(exclude=["number", bool]), ""))


def _finished(figures: pd.DataFrame, ranges: np.ndarray) -> pd.DataFrame:
    """Put the area's columns together, and keep only the ICs that a falling curve reaches."""
    table = _without(figures, [f"{name}_bound" for name in _OTHER_ICS])
    for name in _OTHER_ICS:
        table[name] = table[name].where((figures[f"{name}_bound"] == "") & (table.fit != Fit.FLAT))

    # Viability is held under 1, so noise alone gives an area. Its limits take in the fitted one.
    gap = (table.fitted_area - table.area).fillna(0)
    first, last = as_doses(ranges[table.index.get_level_values("drug")]).T
    area = {
        "area": table.pop("area"),
        "area_lower": (table.pop("area_lower") + gap.clip(upper=0)).clip(lower=0),
        "area_upper": (table.pop("area_upper") + gap.clip(lower=0)).clip(upper=1),
        "area_from": first,
        "area_to": last,
    }
    for name, values in area.items():
        table.insert(table.columns.get_loc("fit"), name, values)
    return table


def _all_experiments(
    figures: pd.DataFrame, repeated: pd.DataFrame, points: pd.DataFrame, wells: Wells
) -> pd.DataFrame:
    """Return a row for each experiment, by drug and line. A curve's only one has its figures."""
    names = np.array(wells.table.experiment.cat.categories, object)
    single = _without(
        figures[figures.experiments == 1] if len(repeated) else figures, ["experiments"]
    )
    labels = points[[*KEYS, "experiment"]].drop_duplicates().set_index(KEYS).experiment
    labels = pd.Series(names[labels], labels.index)[labels.index.isin(single.index)]
    if labels.index.has_duplicates:  # experiments with too few doses to stand alone
        labels = labels.groupby(KEYS).agg(" + ".join)
    single.insert(0, "experiment", labels)
    if repeated.empty:
        return single
    several = repeated.reset_index("experiment")
    several["experiment"] = names[several.experiment]
    return pd.concat([part for part in (single, several) if len(part)]).sort_index(kind="stable")


def _named(figures: pd.DataFrame, wells: Wells, units: pd.Series) -> pd.DataFrame:
    """Return the figures after the names of their drug and line, and their unit."""
    drug, line = (figures.index.get_level_values(key) for key in KEYS)
    names = {
        "drug": np.array(wells.drug_names, object)[drug],
        "cell_line": np.array(wells.line_names, object)[line],
        "unit": units[drug].to_numpy(object),
    }
    table = figures.copy(deep=False)
    table.index = pd.RangeIndex(len(table))
    for place, (heading, values) in enumerate(names.items()):
        table.insert(place, heading, values)
    return table


def _without(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Return a table less these columns. `drop` would copy the rest, and a screen's are large."""
    table = table.copy(deep=False)
    for name in columns:
        del table[name]
    return table


def _notes_on_curves(table: pd.DataFrame, has_stated_experiments: bool) -> list[Note]:
    """Return the notes on the rows of curves.tsv: how many fall, and which are in doubt."""

    def named(which: pd.Series) -> str:
        return some(table.cell_line[which] + ", " + table.drug[which])

    counts, fitted = table.fit.value_counts(), table[table.ic50.notna()]
    text = (
        f"Of {len(table):,} curves, {counts.get(Fit.SIGMOID, 0):,} fall with the dose and "
        f"{counts.get(Fit.FLAT, 0):,} are not shown to. The IC50 is within the doses for "
        f"{(fitted.ic50_bound == '').sum():,}."
    )
    cover = _what_the_limits_cover(table.experiments, has_stated_experiments)
    notes = [info(Code.CURVES, text), info(Code.CURVES, cover)]
    for what, names in (("drugs", table.drug), ("cell lines", table.cell_line)):
        if alike := look_alikes(names.unique(), loose_with_signs):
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
    if (misfit := (table.filter(["misfit", "gr_misfit"]) != "").any(axis=1)).any():
        text = (
            f"in {misfit.sum():,} curves the replicates agree with each other, but the shape does "
            f"not fit them (a second phase, or a rise): {named(misfit)}. Their IC50 and Emax are "
            "read from the wells, and they have no EC50 or slope."
        )
        notes.append(warning(Code.CURVES, text))
    if (failed := (table.filter(["fit", "gr_fit"]) == Fit.UNCONVERGED).any(axis=1)).any():
        text = f"the fits of {failed.sum():,} curves did not converge: {named(failed)}."
        notes.append(warning(Code.UNCONVERGED, text))
    return notes


def _what_the_limits_cover(experiments: pd.Series, are_stated: bool) -> str:
    only_one = "the limits cover only that one, and not how a repeat on another day would differ."
    several = experiments[experiments > 1]
    if several.empty:
        return f"Each curve rests on one experiment, so {only_one}"
    count = range_in_words(several)
    of_several = f"on {count} experiments, and the limits are for the mean over experiments."
    if not are_stated:
        of_several = f"on {count} plates or replicates, and the limits cover only how those differ."
    if single := len(experiments) - len(several):
        return (
            f"{len(several):,} curves rest {of_several} The other {single:,} rest on one "
            f"experiment, so {only_one}"
        )
    return f"Each curve rests {of_several}"


def range_in_words(counts: pd.Series) -> str:
    """Return the range of some counts as `2 to 5`, or as `3` if they are all the same."""
    return " to ".join(map(str, sorted({counts.min(), counts.max()})))
