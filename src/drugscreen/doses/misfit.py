"""Replicates that agree with each other, and not with a log-logistic curve."""

from enum import StrEnum

import numpy as np
import pandas as pd
import scipy

from drugscreen.doses.curve_figures import FLOORS, IC_LEVELS, KEYS, SHAPE, concentration
from drugscreen.doses.log_logistic import HALF, LEVEL, NOISE_WEIGHT, USUAL_NOISE, log_logistic

# Wells agree if this share of those at a dose are this many standard deviations from their median.
_MOST_WELLS, _AGREEING_SDS = 0.75, 2
_SMALLEST_MISFIT = 0.1  # of the range from dead to live
_FALSE_MISFITS = 0.01  # the share of true log-logistic curves that the test may reject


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

    is_off, rises = (one.groupby(KEYS).any().reindex(curves.index) for one in (is_off, rises))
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
