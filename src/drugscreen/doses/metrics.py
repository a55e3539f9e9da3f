"""The figures of each curve, such as its area and IC50. Doses are log₁₀ until `as_doses`."""

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any

import numpy as np
import pandas as pd
import scipy

from drugscreen.core.notes import Code, Dropped, Level, Note, Pooled, some, warning
from drugscreen.core.units import times_ten_to
from drugscreen.doses.log_logistic import (
    HALF,
    LEVEL,
    NOISE_WEIGHT,
    USUAL_NOISE,
    Fits,
    Limits,
    log_logistic,
)

Curve = dict[str, Any]  # drug, cell_line, area, range, log_dose and viability, for the report

_SHOWN_DRUGS, _SHOWN_LINES = 6, 7

FEWEST_DOSES = 3  # for a fit
KEYS = ["drug", "line"]  # of a curve
SHAPE = ["top", "bottom", "middle", "steepness"]  # what draws a curve
FLOORS = {"viability": 0.0, "gr": -1.0}
IC_LEVELS = {f"ic{percent}": 1 - percent / 100 for percent in range(10, 100, 10)}  # viabilities
_OUTLIER_BELOW = 0.5  # a well's weight

# A curve of GR values has the same figures as one of viabilities, by Hafner's names.
_GR_NAMES = {
    **{f"ic50{ending}": f"gr50{ending}" for ending in ("", "_lower", "_upper", "_bound", "_se")},
    **{f"ec50{ending}": f"gec50{ending}" for ending in ("", "_lower", "_upper", "_bound")},
    "slope": "gr_slope",
    "plateau": "gr_inf",
    "p": "gr_p",
    "fit": "gr_fit",
    "misfit": "gr_misfit",
    **{name: f"gr_{name}" for name in SHAPE},
    **{
        name + ending: name + ending
        for name in ("gr_max", "gr_aoc")
        for ending in ("", "_lower", "_upper")
    },
}

# Wells agree if this share of those at a dose are this many standard deviations from their median.
_MOST_WELLS, _AGREEING_SDS = 0.75, 2
_SMALLEST_MISFIT = 0.1  # of the range from dead to live
_FALSE_MISFITS = 0.01  # the share of true log-logistic curves that the test may reject


@dataclass(frozen=True)
class Areas:
    """Each curve's activity area, the dose ranges of the areas, and a few curves to show."""

    values: np.ndarray  # drugs × lines
    ranges: np.ndarray  # each drug's lowest and highest log dose
    sample: list[Curve]
    notes: list[Note]


def areas_of(points: pd.DataFrame, drugs: list[str], lines: list[str]) -> Areas:
    """Return each curve's mean of 1 − viability, held within 0 and 1, over its drug's log doses.

    `points` has the columns `drug` and `line`, which index these names, `dose` and `viability`.
    """
    means = _dose_means(points, "viability").reset_index()
    notes: list[Note] = []
    if repeats := len(points) - len(means):
        notes.append(Pooled(f"{repeats:,} repeated readings at one dose were averaged."))
    text = (
        "The doses of each drug and line became one activity area: the mean of 1 − viability over "
        "the drug's common log-dose range."
    )
    notes.append(Pooled(text))

    areas, ranges = np.full((len(drugs), len(lines)), np.nan), np.full((len(drugs), 2), np.nan)
    sample, short, single = [], [], []
    shown = sorted(drugs)[:_SHOWN_DRUGS]
    line, dose, viability = (means[name].to_numpy() for name in ("line", "dose", "viability"))
    for d, rows in means.groupby("drug").indices.items():
        curve_lines, starts = np.unique(line[rows], return_index=True)
        xs, ys = (np.split(values[rows], starts[1:]) for values in (dose, viability))
        ranges[d] = low, high = _common_range(np.array([(x[0], x[-1]) for x in xs]))
        areas[d, curve_lines] = [_area(x, y, low, high) for x, y in zip(xs, ys, strict=True)]
        if low == high:
            single.append(drugs[d])
        short += [f"{lines[k]}, {drugs[d]}" for k in curve_lines[np.isnan(areas[d, curve_lines])]]
        order = np.argsort(areas[d, curve_lines])[: (~np.isnan(areas[d])).sum()]
        if drugs[d] in shown and order.size:
            for k in order[np.unique(np.linspace(0, len(order) - 1, _SHOWN_LINES).astype(int))]:
                about = {
                    "drug": drugs[d],
                    "cell_line": lines[curve_lines[k]],
                    "area": areas[d, curve_lines[k]],
                }
                shape = {"log_dose": xs[k].tolist(), "viability": ys[k].tolist()}
                sample.append(about | shape | {"range": [low, high]})
    if single:
        text = (
            f"the lines share only one dose of {some(sorted(single))}, so the activity at that "
            "dose stands for the area."
        )
        notes.append(warning(Code.ONE_DOSE, text))
    if short:
        text = (
            f"{len(short):,} curves do not span their drug's dose range, and have no area: "
            f"{some(sorted(short))}."
        )
        notes.append(Dropped(text, level=Level.WARNING))
    return Areas(areas, ranges, sample, notes)


def _dose_means(points: pd.DataFrame, column: str) -> pd.Series:
    """Return the mean by drug, line and dose. Each experiment counts once, whatever its wells."""
    keys = ["drug", "line", "dose"]
    means = points.groupby(keys)[column].mean()
    if len(means) == len(points) or "experiment" not in points:
        return means
    by_dose = points.groupby([*keys, "experiment"])[column].agg(["mean", "size"]).groupby(keys)
    return means.where(by_dose["size"].nunique() == 1, by_dose["mean"].mean())


def areas_within(points: pd.DataFrame, ranges: np.ndarray) -> pd.Series:
    """Return the activity area by drug and line, over each drug's range of log doses."""
    means = _dose_means(points, "viability").reset_index()
    dose, viability = means.dose.to_numpy(), means.viability.to_numpy()
    by_curve = means.groupby(["drug", "line"])
    areas = {
        curve: _area(dose[rows], viability[rows], *ranges[curve[0]])
        for curve, rows in by_curve.indices.items()
    }
    index = by_curve.size().index
    return pd.Series([areas[curve] for curve in index], index, float)


def _common_range(ends: np.ndarray) -> tuple[float, float]:
    """Return the range that all curves span, unless a few short curves would take most of it."""
    if (ends == ends[0]).all():
        return float(ends[0, 0]), float(ends[0, 1])
    usual = (
        np.quantile(ends[:, 0], 0.9, method="higher"),
        np.quantile(ends[:, 1], 0.1, method="lower"),
    )
    low, high = ends[:, 0].max(), ends[:, 1].min()
    if usual[0] > usual[1]:
        usual = np.median(ends[:, 0]), np.median(ends[:, 1])
    if high - low < 0.75 * (usual[1] - usual[0]) or low > high:
        low, high = usual
    return float(low), float(high)


def _area(x: np.ndarray, viability: np.ndarray, low: float, high: float) -> float:
    if x[0] > low or x[-1] < high:
        return np.nan
    at = np.concatenate([[low], x[(low < x) & (x < high)], [high]])
    activity = np.interp(at, x, np.clip(1 - viability, 0, 1))
    return float(np.trapezoid(activity, at) / (high - low) if high > low else activity[0])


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


def with_gr_names(figures: pd.DataFrame) -> pd.DataFrame:
    """Return those figures of GR curves that Hafner et al. define, under their names."""
    return figures.filter(list(_GR_NAMES)).rename(columns=_GR_NAMES)


def growth_of_wells(points: pd.DataFrame) -> pd.DataFrame:
    """Return GRmax and GR_AOC by drug and line. They come from the wells, and not from a fit."""
    means = _dose_means(points, "gr").reset_index("dose")
    by_curve = means.groupby(KEYS)
    widths = by_curve.dose.diff()
    areas = (widths * (1 - means.gr + by_curve.gr.diff() / 2)).groupby(KEYS).sum(min_count=1)
    lowest = by_curve.gr.tail(2).groupby(KEYS).min()
    return pd.DataFrame({"gr_max": lowest, "gr_aoc": areas / widths.groupby(KEYS).sum()})


class Misfit(StrEnum):
    """How a curve's wells depart from its shape, as curves.tsv prints it."""

    SECOND_PHASE = "second phase"
    RISE = "rise"


def agreeing_wells(points: pd.DataFrame, column: str, keys: list[str]) -> pd.Series:
    """Return which wells agree with most others at their dose. `keys` tell the curves apart."""
    dose = points.groupby([*keys, "dose"]).ngroup()
    values, count = points[column], np.bincount(dose)[dose]
    noise = np.fmax(points.noise, USUAL_NOISE) * (1 - FLOORS[column])
    is_near = (values - values.groupby(dose).transform("median")).abs() <= _AGREEING_SDS * noise
    return is_near & (count > 1) & (np.bincount(dose, is_near)[dose] >= _MOST_WELLS * count)


def misfits(points: pd.DataFrame, curves: pd.DataFrame, column: str) -> pd.Series:
    """Return each curve's `Misfit`, or "" if its shape fits or it has no replicates to tell.

    A shape does not fit if the mean at some dose is far from it, and further than the scatter of
    the replicates explains. `points` are without outliers.
    """
    found = pd.Series("", curves.index, object)
    if not points.duplicated([*KEYS, "dose"]).any():
        return found
    doses = _means_with_margins(points, column, _FALSE_MISFITS).reset_index("dose")
    shapes = (curves[name].reindex(doses.index) for name in SHAPE)
    smallest = _SMALLEST_MISFIT * (1 - FLOORS[column])
    distance = (doses["mean"] - log_logistic(doses.dose, *shapes)).abs()
    is_off = (doses["size"] > 1) & (distance > np.maximum(doses.margin, smallest))
    lowest_before = (doses["mean"] + doses.margin).groupby(KEYS).cummin()
    rises = doses["mean"] - np.maximum(doses.margin, smallest) > lowest_before

    by_curve = (one.groupby(KEYS).any() for one in (is_off, rises))
    is_off, rises = (one.reindex(curves.index, fill_value=False) for one in by_curve)
    return found.mask(is_off, Misfit.SECOND_PHASE.value).mask(is_off & rises, Misfit.RISE.value)


def read_from_the_wells(points: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return IC10 to IC90 and Emax by drug and line, from the mean at each dose and no fit.

    The means are made to fall steadily, and joined by straight lines. Nothing says where between
    two doses the curve crosses, so the IC50's limits are doses that were tested.
    """
    doses = _means_with_margins(points, column, 1 - LEVEL).reset_index("dose")
    by_curve = doses.groupby(KEYS)
    crossings = pd.DataFrame([_crossings(curve_doses) for _, curve_doses in by_curve])
    tested = by_curve.dose.min().to_numpy(), by_curve.dose.max().to_numpy()
    limits = crossings.lower.to_numpy(), crossings.upper.to_numpy()

    columns: dict[str, np.ndarray] = {}
    for name, level in IC_LEVELS.items():
        crossing = crossings[name].to_numpy()
        columns |= concentration(name, crossing, tested, limits if level == HALF else None)
    spacing = (tested[1] - tested[0]) / (by_curve.size().to_numpy() - 1)
    columns["ic50_se"] = np.where(columns["ic50_bound"] == "", spacing / 2, np.nan)
    last = by_curve.tail(1)
    emax, margin = last["mean"].to_numpy(), last.margin.to_numpy()
    columns |= {"emax": emax, "emax_lower": emax - margin, "emax_upper": emax + margin}
    return pd.DataFrame(columns | {"emax_se": last.error.to_numpy()}, last.index)


def _means_with_margins(points: pd.DataFrame, column: str, error_rate: float) -> pd.DataFrame:
    """Return the mean at each dose, with a `margin` that holds for all a curve's doses at once."""
    doses = points.groupby([*KEYS, "dose"])[column].agg(["mean", "var", "size"])
    repeats = doses["size"] - 1
    # As in the fit, the noise that the controls show counts as a few wells.
    noise = points.groupby(KEYS).noise.mean().fillna(USUAL_NOISE) * (1 - FLOORS[column])
    squares = (doses["var"] * repeats).groupby(KEYS).transform("sum") + NOISE_WEIGHT * noise**2
    freedom = repeats.groupby(KEYS).transform("sum") + NOISE_WEIGHT
    pooled = squares / freedom
    # Days differ most where the curve is steep, so a dose's own scatter counts if it is larger.
    error = np.sqrt(np.fmax(doses["var"], pooled) / doses["size"])
    tail = 1 - error_rate / 2 / repeats.groupby(KEYS).transform("size")
    return doses.assign(error=error, margin=scipy.special.stdtrit(freedom, tail) * error)


def _crossings(doses: pd.DataFrame) -> dict[str, float]:
    """Return the log dose at which one curve's means fall to each level, and the IC50's limits."""
    x, means, margin = (doses[name].to_numpy() for name in ("dose", "mean", "margin"))
    falling = scipy.optimize.isotonic_regression(means, weights=doses["size"], increasing=False).x
    found = {
        name: float(np.interp(-level, -falling, x, left=-np.inf, right=np.inf))
        for name, level in IC_LEVELS.items()
    }
    # After a rise the means cross more than once, and the limits take in every crossing.
    clearly_above = np.logical_and.accumulate(means - margin > HALF)
    clearly_below = np.logical_and.accumulate((means + margin < HALF)[::-1])[::-1]
    found["lower"] = x[clearly_above].max(initial=-np.inf)
    found["upper"] = x[clearly_below].min(initial=np.inf)
    return found
