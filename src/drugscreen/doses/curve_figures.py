"""The figures of each curve: the columns of curves.tsv."""

from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np
import pandas as pd

from drugscreen.core.units import times_ten_to
from drugscreen.doses.log_logistic import LEVEL, Fits, Limits

FEWEST_DOSES = 3  # for a fit
SHAPE = ["top", "bottom", "middle", "steepness"]  # what draws a curve
_FLOORS = {"viability": 0.0, "gr": -1.0}
_OUTLIER_BELOW = 0.5  # a well's weight
# A curve of GR values has the same figures, by Hafner's names.
_GR_NAMES = {
    "ic50": "gr50",
    "ic50_lower": "gr50_lower",
    "ic50_upper": "gr50_upper",
    "ic50_bound": "gr50_bound",
    "ec50": "gec50",
    "ec50_bound": "gec50_bound",
    "slope": "gr_slope",
    "plateau": "gr_inf",
    "p": "gr_p",
    "fit": "gr_fit",
    **{name: f"gr_{name}" for name in SHAPE},
}
_KEYS = ["drug", "line"]


class Fit(StrEnum):
    """How a curve's fit came out, as curves.tsv prints it."""

    SIGMOID = auto()
    FLAT = auto()  # not shown to differ from a level line
    TOO_FEW_DOSES = "too few doses"
    UNCONVERGED = "not converged"


@dataclass(frozen=True)
class Fitted:
    """The figures of some fitted curves, and the wells that were outliers."""

    table: pd.DataFrame  # a row for each curve, by drug and line
    outliers: pd.Index  # among the points


def fitted_figures(points: pd.DataFrame, ranges: np.ndarray, column: str = "viability") -> Fitted:
    """Fit a curve for each drug and line, and return its figures, such as the IC50.

    `ranges` has each drug's lowest and highest log dose, over which the area is taken.
    """
    points = points[["dose", "noise", column, *_KEYS]].dropna(subset=column)
    points = points.sort_values([*_KEYS, "dose", column])
    table = points.groupby(_KEYS).agg(
        wells=("dose", "size"),
        doses=("dose", "nunique"),
        lowest_dose=("dose", "min"),
        highest_dose=("dose", "max"),
        noise=("noise", "mean"),
    )
    can_fit = (table.doses >= FEWEST_DOSES).to_numpy()
    points, fittable = points[np.repeat(can_fit, table.wells)], table[can_fit]
    ends, floor = np.r_[0, fittable.wells.cumsum()], _FLOORS[column]
    fits = Fits.of(
        points.dose, points[column], ends, floor, fittable.noise.to_numpy() * (1 - floor)
    )

    drugs = fittable.index.get_level_values("drug")
    figures = _figures(fits, ranges[drugs]).set_index(fittable.index)
    is_outlier = fits.weights < _OUTLIER_BELOW
    figures.insert(0, "outliers", np.add.reduceat(is_outlier, ends[:-1], dtype=int))
    table = table.drop(columns="noise").join(figures)
    table[["lowest_dose", "highest_dose"]] = _doses(table[["lowest_dose", "highest_dose"]])
    empty = {"fit": Fit.TOO_FEW_DOSES.value, "ic50_bound": "", "ec50_bound": "", "outliers": 0}
    return Fitted(table.fillna(empty).astype({"outliers": int}), points.index[is_outlier])


def growth_figures(points: pd.DataFrame, ranges: np.ndarray) -> pd.DataFrame:
    """Return Hafner et al.'s GR metrics. GRmax and GR_AOC come from the wells, not the fit."""
    fitted = fitted_figures(points, ranges, "gr").table[list(_GR_NAMES)].rename(columns=_GR_NAMES)
    means = points.dropna(subset="gr").groupby([*_KEYS, "dose"]).gr.mean().reset_index("dose")
    by_curve = means.groupby(_KEYS)
    widths = by_curve.dose.diff()
    areas = (widths * (1 - means.gr + by_curve.gr.diff() / 2)).groupby(_KEYS).sum(min_count=1)
    return fitted.assign(
        gr_max=by_curve.gr.tail(2).groupby(_KEYS).min(),
        gr_aoc=areas / widths.groupby(_KEYS).sum(),
    )


def _figures(fits: Fits, ranges: np.ndarray) -> pd.DataFrame:
    crossing = fits.half_dose()
    is_sigmoid = fits.p < 1 - LEVEL
    crosses = (fits.lowest <= crossing) & (crossing <= fits.highest)
    emax, emax_error = fits.at(fits.highest)
    mean, area_error = fits.mean_between(*ranges.T)
    spans = (fits.lowest <= ranges[:, 0]) & (ranges[:, 1] <= fits.highest)
    area = np.where(spans, 1 - mean, np.nan)

    of_the_fall = pd.DataFrame(
        _concentration("ec50", fits.middle, fits.middle_limits(), fits)
        | _with_limits("slope", fits.slope, fits.slope_limits())
        | {"plateau": np.where(fits.middle <= fits.highest, fits.bottom, np.nan)}
    )
    kind = np.where(is_sigmoid, Fit.SIGMOID.value, Fit.FLAT.value)
    columns = {
        "fit": np.where(fits.converged, kind, Fit.UNCONVERGED.value).astype(object),
        "p": fits.p,
        **_concentration("ic50", crossing, fits.half_dose_limits(), fits),
        **of_the_fall.where(pd.Series(is_sigmoid | crosses), axis=0),
        **_with_limits("emax", emax, (emax - emax_error, emax + emax_error)),
        **_with_limits("fitted_area", area, (area - area_error, area + area_error)),
        "residual_sd": fits.noise,
        **dict(zip(SHAPE, (fits.top, fits.bottom, fits.middle, fits.slope), strict=True)),
    }
    return pd.DataFrame(columns)


def _with_limits(name: str, estimate: np.ndarray, limits: Limits) -> dict[str, np.ndarray]:
    return {name: estimate, f"{name}_lower": limits[0], f"{name}_upper": limits[1]}


def _concentration(
    name: str, log_dose: np.ndarray, limits: Limits, fits: Fits
) -> dict[str, np.ndarray]:
    """Return the columns of an IC50 or EC50, with nothing extrapolated.

    Beyond the doses, an estimate becomes a bound, and a limit becomes infinite.
    """
    lower = np.where(limits[0] < fits.lowest, -np.inf, np.minimum(limits[0], fits.highest))
    upper = np.where(limits[1] > fits.highest, np.inf, np.maximum(limits[1], fits.lowest))
    estimate = _doses(log_dose.clip(fits.lowest, fits.highest))
    bound = np.select([log_dose < fits.lowest, log_dose > fits.highest], ["<", ">"], "")
    found = _with_limits(name, estimate, (_doses(lower), _doses(upper)))
    return found | {f"{name}_bound": bound.astype(object)}


def _doses(logs: np.ndarray) -> np.ndarray:
    """Convert log doses to doses of seven digits, so that a bound is the dose as it was written."""
    with np.errstate(invalid="ignore"):
        power = np.nan_to_num(6 - np.floor(logs), posinf=0, neginf=0).astype(int)
    return times_ten_to(np.round(10.0 ** (logs + power)), -power)
