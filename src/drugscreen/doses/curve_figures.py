"""The figures of each fitted curve, such as its IC50. Doses are log₁₀ until `as_doses`."""

from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np
import pandas as pd

from drugscreen.core.units import times_ten_to
from drugscreen.doses.log_logistic import HALF, LEVEL, Fits, Limits

FEWEST_DOSES = 3  # for a fit
KEYS = ["drug", "line"]  # of a curve
SHAPE = ["top", "bottom", "middle", "steepness"]  # what draws a curve
FLOORS = {"viability": 0.0, "gr": -1.0}
IC_LEVELS = {f"ic{percent}": 1 - percent / 100 for percent in range(10, 100, 10)}  # viabilities
_OUTLIER_BELOW = 0.5  # a well's weight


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
    """Fit one curve to all the wells of each drug and line, and return its figures.

    `ranges` has each drug's lowest and highest log dose, over which the area is taken. Wells are
    never outliers if `points` marks them as `kept`.
    """
    points = points.filter(["dose", "noise", "kept", column, *KEYS]).dropna(subset=column)
    points = points.sort_values([*KEYS, "dose", column])
    table = points.groupby(KEYS).agg(
        wells=("dose", "size"),
        doses=("dose", "nunique"),
        lowest_dose=("dose", "min"),
        highest_dose=("dose", "max"),
        noise=("noise", "mean"),
    )
    can_fit = (table.doses >= FEWEST_DOSES).to_numpy()
    points, fittable = points[np.repeat(can_fit, table.wells)], table[can_fit]
    ends, floor = np.r_[0, fittable.wells.cumsum()], FLOORS[column]
    noise = fittable.noise.to_numpy() * (1 - floor)
    fits = Fits.of(points.dose, points[column], ends, floor, noise, points.get("kept"))

    drugs = fittable.index.get_level_values("drug")
    figures = _figures(fits, ranges[drugs]).set_index(fittable.index)
    is_outlier = fits.weights < _OUTLIER_BELOW
    figures.insert(0, "outliers", np.add.reduceat(is_outlier, ends[:-1], dtype=int))
    table = table.drop(columns="noise").join(figures)
    table[["lowest_dose", "highest_dose"]] = as_doses(table[["lowest_dose", "highest_dose"]])
    empty = {"fit": Fit.TOO_FEW_DOSES.value, "outliers": 0}
    empty |= dict.fromkeys(table.filter(like="_bound"), "")
    return Fitted(table.fillna(empty).astype({"outliers": int}), points.index[is_outlier])


def _figures(fits: Fits, ranges: np.ndarray) -> pd.DataFrame:
    crossing, tested = fits.half_dose(), (fits.lowest, fits.highest)
    is_sigmoid = fits.p < 1 - LEVEL
    crosses = (fits.lowest <= crossing) & (crossing <= fits.highest)
    emax, emax_width = fits.at(fits.highest)
    mean, area_width = fits.mean_between(*ranges.T)
    spans = (fits.lowest <= ranges[:, 0]) & (ranges[:, 1] <= fits.highest)
    area = np.where(spans, 1 - mean, np.nan)
    # An error that is wider than the doses says no more than that the figure is unknown.
    widest = (fits.highest - fits.lowest) / 2

    of_the_fall = pd.DataFrame(
        concentration("ec50", fits.middle, tested, fits.middle_limits())
        | {"ec50_se": np.fmin(np.sqrt(fits.covariance[:, 2, 2]), widest)}
        | with_limits("slope", fits.slope, fits.slope_limits())
        | {"slope_se": np.sqrt(fits.covariance[:, 3, 3]) / np.log(10)}
        | {"plateau": np.where(fits.middle <= fits.highest, fits.bottom, np.nan)}
    )
    kind = np.where(is_sigmoid, Fit.SIGMOID.value, Fit.FLAT.value)
    columns = {
        "fit": np.where(fits.converged, kind, Fit.UNCONVERGED.value).astype(object),
        "p": fits.p,
        **concentration("ic50", crossing, tested, fits.half_dose_limits()),
        "ic50_se": np.where(crosses, np.fmin(fits.half_dose_error(), widest), np.nan),
        **of_the_fall.where(pd.Series(is_sigmoid | crosses), axis=0),
        **with_limits("emax", emax, (emax - emax_width, emax + emax_width)),
        "emax_se": emax_width / fits.quantile,
        **with_limits("fitted_area", area, (area - area_width, area + area_width)),
        "fitted_area_se": area_width / fits.quantile,
        "residual_sd": fits.noise,
        **dict(zip(SHAPE, (fits.top, fits.bottom, fits.middle, fits.slope), strict=True)),
    }
    for name, level in IC_LEVELS.items():
        if level != HALF:
            columns |= concentration(name, fits.dose_at(level), tested)
    return pd.DataFrame(columns)


def with_limits(name: str, estimate: np.ndarray, limits: Limits) -> dict[str, np.ndarray]:
    """Return the columns of a figure and of its lower and upper limit."""
    return {name: estimate, f"{name}_lower": limits[0], f"{name}_upper": limits[1]}


def concentration(
    name: str, log_dose: np.ndarray, tested: Limits, limits: Limits | None = None
) -> dict[str, np.ndarray]:
    """Return the columns of a concentration such as the IC50, with nothing extrapolated.

    Beyond the lowest and highest `tested` dose, an estimate becomes a bound, and a limit infinite.
    """
    lowest, highest = tested
    estimate = as_doses(log_dose.clip(lowest, highest))
    bound = np.select([log_dose < lowest, log_dose > highest], ["<", ">"], "").astype(object)
    if limits is None:
        return {name: estimate, f"{name}_bound": bound}
    lower = np.where(limits[0] < lowest, -np.inf, np.minimum(limits[0], highest))
    upper = np.where(limits[1] > highest, np.inf, np.maximum(limits[1], lowest))
    found = with_limits(name, estimate, (as_doses(lower), as_doses(upper)))
    return found | {f"{name}_bound": bound}


def as_doses(logs: np.ndarray) -> np.ndarray:
    """Convert log doses to doses of seven digits, so that a bound is the dose as it was written."""
    with np.errstate(invalid="ignore"):
        power = np.nan_to_num(6 - np.floor(logs), posinf=0, neginf=0).astype(int)
    return times_ten_to(np.round(10.0 ** (logs + power)), -power)
