"""Each curve's figures as means over its experiments."""

import numpy as np
import pandas as pd

from drugscreen.doses.curve_figures import IC_LEVELS, KEYS, Fit, concentration, with_limits
from drugscreen.doses.experiments.fitting import FROM_WELLS, Separate
from drugscreen.doses.experiments.random_effects import half_width, mean_over_experiments

SIDES = {"<": -1, "": 0, ">": 1}  # on which side of a value the truth is
_CONCENTRATIONS = (*IC_LEVELS, "ec50")
_IN_LOGS = (*_CONCENTRATIONS, "slope")
_AVERAGED = (*_IN_LOGS, "plateau", "emax", "fitted_area", *FROM_WELLS)


def combined(fits: Separate) -> pd.DataFrame:
    """Return each curve's figures by drug and line, with the count of its `experiments`.

    A curve with one experiment keeps the figures of its one fit.
    """
    each = fits.experiments[fits.experiments.fit != Fit.TOO_FEW_DOSES]
    table = fits.pooled.copy(deep=not each.empty)
    counts = each.groupby(KEYS).size()
    table.insert(0, "experiments", counts.reindex(table.index, fill_value=1))
    if each.empty:
        return table

    rows = table.index.get_indexer(counts.index)
    curves = table.iloc[rows].reset_index(drop=True)
    each = each.reset_index().assign(curve=each.groupby(KEYS).ngroup().to_numpy())
    for name in table.filter(_AVERAGED):
        for column, values in _mean_figure(name, curves, each).items():
            table.iloc[rows, table.columns.get_loc(column)] = values
    failed = counts.index[each.curve[each.fit == Fit.UNCONVERGED].unique()]
    table.loc[failed, "fit"] = Fit.UNCONVERGED.value
    return table


def experiment_values(name: str, each: pd.DataFrame) -> pd.DataFrame:
    """Return one figure of the experiments that tell of it, as `mean_over_experiments` takes it.

    `each` has the columns of experiments.tsv, and `curve`. Concentrations become log₁₀.
    """
    each = each[each[name].notna()]
    if name in ("emax", "gr_max"):  # an effect at a lower dose is another figure
        each = each[each.highest_dose == each.groupby("curve").highest_dose.transform("max")]
    values = each[["curve", "experiment"]].assign(
        value=np.log10(each[name]) if name in _IN_LOGS else each[name],
        error=each.get(f"{name}_se", np.nan),
        side=each[f"{name}_bound"].map(SIDES).astype(int) if name in _CONCENTRATIONS else 0,
    )
    return values[~_stopped_short(values)] if values.side.any() else values


def side_of_means(values: pd.DataFrame) -> pd.Series:
    """Return on which side of each curve's mean the truth is: 0 if no value is a bound.

    It is NaN if there are bounds on both sides, as the mean may then be anything.
    """
    lowest, highest = (values.groupby("curve").side.agg(end) for end in ("min", "max"))
    return np.sign(lowest + highest).where(lowest * highest >= 0)


def _stopped_short(values: pd.DataFrame) -> pd.Series:
    """Return which bounds add nothing, as their doses end before the others' IC50 is reached."""
    measured = values.value.where(values.side == 0).groupby(values.curve).transform("mean")
    outwards = values.side * values.value
    furthest = outwards.groupby([values.curve, values.side]).transform("max")
    return outwards < (values.side * measured).fillna(furthest)


def _mean_figure(name: str, curves: pd.DataFrame, each: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return the columns of one figure for these curves, from `each` of their experiments."""
    values = experiment_values(name, each)
    by_curve = values.groupby("curve")
    pooled = np.log10(curves[name]) if name in _IN_LOGS else curves[name]
    mean = by_curve.value.mean().where(by_curve.size() > 1).reindex(curves.index)
    # The fit to all wells says whether a curve has the figure, and stands in for a lone experiment.
    is_averaged = mean.notna() & pooled.notna() & (name not in FROM_WELLS)
    estimate = mean.where(is_averaged, pooled).to_numpy()

    limits = None
    if f"{name}_lower" in curves:
        width = _half_widths(values, each).reindex(curves.index).to_numpy()
        limits = estimate - width, estimate + width
    if name in _CONCENTRATIONS:
        side = side_of_means(values).reindex(curves.index)
        side = side.where(is_averaged, curves[f"{name}_bound"].map(SIDES)).to_numpy()
        return _as_concentration(name, curves, estimate, limits, side)
    columns = {name: estimate} if limits is None else with_limits(name, estimate, limits)
    with np.errstate(over="ignore"):
        return {key: 10**logs for key, logs in columns.items()} if name in _IN_LOGS else columns


def _half_widths(values: pd.DataFrame, each: pd.DataFrame) -> pd.Series:
    """Return half the width of each curve's limits.

    A flat curve hardly varies from day to day, so it says nothing of those that fall.
    """
    falls = values.curve.isin(each.curve[each.fit == Fit.SIGMOID])
    widths = [half_width(mean_over_experiments(kind)) for _, kind in values.groupby(falls)]
    return pd.concat(widths) if widths else pd.Series(dtype=float)


def _as_concentration(
    name: str,
    curves: pd.DataFrame,
    estimate: np.ndarray,
    limits: tuple[np.ndarray, np.ndarray] | None,
    side: np.ndarray,
) -> dict[str, np.ndarray]:
    """Return a concentration's columns, from its logs. A mean that takes in a bound is a bound."""
    tested = np.log10(curves.lowest_dose.to_numpy()), np.log10(curves.highest_dose.to_numpy())
    estimate = np.where(np.isnan(side), np.nan, estimate)
    if limits is not None:
        lower, upper = limits
        if name == "ic50":  # read from the wells, it is no surer than the doses are close
            is_misfit = (curves.misfit != "").to_numpy()
            with np.errstate(divide="ignore"):
                lower = np.where(is_misfit, np.minimum(lower, np.log10(curves.ic50_lower)), lower)
            upper = np.where(is_misfit, np.maximum(upper, np.log10(curves.ic50_upper)), upper)
        lower = np.where(np.isnan(lower) | (side < 0), -np.inf, lower)
        upper = np.where(np.isnan(upper) | (side > 0), np.inf, upper)
        limits = tuple(np.where(np.isnan(estimate), np.nan, (lower, upper)))
    bound = np.select([side < 0, side > 0], ["<", ">"], "").astype(object)
    return concentration(name, estimate, tested, limits) | {f"{name}_bound": bound}
