"""Fitting each experiment of a curve by itself, and taking means over experiments.

A few experiments say little of a curve's variance, so it is moderated with the other curves', as in
limma (Smyth 2004). Only the limits borrow from other curves. A mean may become a response to
predict, so it rests on its own curve alone.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from drugscreen.core.statistics import grouped
from drugscreen.doses.log_logistic import LEVEL
from drugscreen.doses.metrics import (
    FEWEST_DOSES,
    IC_LEVELS,
    KEYS,
    Areas,
    Fit,
    agreeing_wells,
    areas_within,
    concentration,
    fitted_figures,
    growth_of_wells,
    misfits,
    read_from_the_wells,
    with_limits,
)

_BATCH = 200_000  # wells, in whole drugs, that are fitted at once; it bounds the memory
_EXPERIMENT = [*KEYS, "experiment"]
# The figures that are read from the wells, and the fitted ones whose precision they share.
FROM_WELLS = {"area": "fitted_area", "gr_max": "emax", "gr_aoc": "fitted_area"}

_PRIOR_FREEDOM = 1.0, 30.0  # the range of the prior's degrees of freedom
_LOG_SCALE_SD = 0.3  # how far the fits' own variances may be off, by a common factor
_LEAST_VARIANCE = 1e-12  # so that identical experiments have a logarithm

SIDES = {"<": -1, "": 0, ">": 1}  # on which side of a value the truth is
_CONCENTRATIONS = (*IC_LEVELS, "ec50")
_IN_LOGS = (*_CONCENTRATIONS, "slope")
_AVERAGED = (*_IN_LOGS, "plateau", "emax", "fitted_area", *FROM_WELLS)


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


@dataclass(frozen=True)
class _Prior:
    """What the curves together say of the variance of one experiment."""

    between: float  # experiments, beyond the wells' noise
    scale: float  # of the variances that the fits report
    freedom: float  # as how many degrees of freedom it counts in each curve


def mean_over_experiments(values: pd.DataFrame) -> pd.DataFrame:
    """Return each curve's mean over its experiments, with what its limits need.

    Parameters
    ----------
    values : DataFrame
        A row for each `curve` and `experiment`, with its `value` and the `error` that the wells'
        noise gives it. `side` is not 0 if the value is only a bound. Bounds vary less than the
        truth, so they never make limits narrower than the other curves suggest.

    Returns
    -------
    DataFrame
        By curve: `mean`; its standard `error`, with that error's degrees of `freedom`; the
        `wells_error` from the wells' noise alone; its `own_freedom`; and the `pooled_freedom` of
        all the curves.
    """
    by_curve = values.groupby("curve")
    residual = values.value - by_curve.value.transform("mean")
    count, is_bound = by_curve.size(), by_curve.side.any()
    freedom = count - 1
    squares = (residual**2).groupby(values.curve).sum()
    noise = (values.error**2).groupby(values.curve).mean()
    noise = np.fmax(noise, _LEAST_VARIANCE)

    is_evidence = (freedom >= 1) & ~is_bound
    if is_evidence.any():
        evidence = (column[is_evidence].to_numpy() for column in (squares, freedom, noise))
        prior = _fitted_prior(*evidence)
        noise = prior.scale * noise
        expected = prior.between + noise
        # Student's t is right only if the variance may come out too small, as well as too large.
        expected *= min((squares / expected)[is_evidence].sum() / freedom[is_evidence].sum(), 1)
        moderated = (prior.freedom * expected + squares) / (prior.freedom + freedom)
        variance = moderated.mask(is_bound, np.maximum(moderated, expected))
        standardised = residual / np.sqrt(values.curve.map(moderated) + _LEAST_VARIANCE)
        counted = values.curve.map(is_evidence)
        pooled = freedom[is_evidence].sum() / _redundancy(standardised[counted], values.experiment)
        # The prior is itself an estimate from the curves, and cannot give more than they have.
        borrowed = prior.freedom / (prior.freedom + freedom)
        total = 1 / (1 / (prior.freedom + freedom) + borrowed**2 / pooled)
        total = np.maximum(np.minimum(total, pooled), freedom)
    else:
        total, pooled = freedom.where(freedom > 0), np.nan
        variance = squares / total
    columns = {
        "mean": by_curve.value.mean(),
        "error": np.sqrt(variance / count),
        "freedom": total,
        "own_freedom": freedom,
        "wells_error": np.sqrt(noise / count),
        "pooled_freedom": pooled,
    }
    return pd.DataFrame(columns)


def difference_of_means(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Return the differences between independent rows of `mean_over_experiments`, with errors."""
    variance = first.error**2 + second.error**2
    satterthwaite = variance**2 / sum(one.error**4 / one.freedom for one in (first, second))
    # Both rest on one prior, whose degrees of freedom count once.
    most = np.fmin(first.freedom + second.own_freedom, first.pooled_freedom)
    columns = {
        "mean": first["mean"] - second["mean"],
        "error": np.sqrt(variance),
        "freedom": np.fmin(satterthwaite, most),
        "wells_error": np.hypot(first.wells_error, second.wells_error),
    }
    return pd.DataFrame(columns)


def half_width(means: pd.DataFrame) -> pd.Series:
    """Return half the width of each mean's limits. It is never less than the wells' noise gives."""
    tail = (1 + LEVEL) / 2
    between = scipy.special.stdtrit(means.freedom, tail) * means.error
    return np.maximum(between, scipy.special.ndtri(tail) * means.wells_error)


def p_value(means: pd.DataFrame) -> pd.Series:
    """Return the two-sided p that each mean is 0. It is under 0.05 just if the limits exclude 0."""
    distance = -means["mean"].abs()
    between = scipy.special.stdtr(means.freedom, (distance / means.error).fillna(0))
    return 2 * np.maximum(between, scipy.special.ndtr(distance / means.wells_error))


def _fitted_prior(squares: np.ndarray, freedom: np.ndarray, noise: np.ndarray) -> _Prior:
    """Fit the prior by maximum likelihood: each curve's variance over its expected one is an F."""
    variance = np.maximum(squares / freedom, _LEAST_VARIANCE)

    def loss(logs: np.ndarray) -> float:
        between, scale, prior_freedom = np.exp(logs)
        ratio = freedom * variance / (prior_freedom * (between + scale * noise))
        densities = (
            freedom / 2 * np.log(ratio)
            - (freedom + prior_freedom) / 2 * np.log1p(ratio)
            - scipy.special.betaln(freedom / 2, prior_freedom / 2)
        )
        return float(0.5 * (logs[1] / _LOG_SCALE_SD) ** 2 - densities.sum())

    typical = np.log(np.median(variance))
    bounds = [(np.log(_LEAST_VARIANCE), np.log(variance.max())), (-3, 3), np.log(_PRIOR_FREEDOM)]
    start = [typical, 0, np.log(_PRIOR_FREEDOM).mean()]
    return _Prior(*np.exp(scipy.optimize.minimize(loss, start, bounds=bounds).x))


def _redundancy(residual: pd.Series, experiment: pd.Series) -> float:
    """Return how many curves count as one, because those of an experiment move together.

    This is Kish's design effect: 1 + (curves in an experiment − 1) × their correlation.
    """
    together = (residual.groupby(experiment).sum() ** 2).sum()
    return max(together / max((residual**2).sum(), _LEAST_VARIANCE), 1.0)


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
