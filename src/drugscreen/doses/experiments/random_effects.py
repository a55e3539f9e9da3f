"""Means over experiments, whose limits allow for the variation between experiments.

A few experiments say little of a curve's variance, so it is moderated with the other curves', as in
limma (Smyth 2004). Only the limits borrow from other curves. A mean may become a response to
predict, so it rests on its own curve alone.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from drugscreen.doses.log_logistic import LEVEL

_PRIOR_FREEDOM = 1.0, 30.0  # the range of the prior's degrees of freedom
_LOG_SCALE_SD = 0.3  # how far the fits' own variances may be off, by a common factor
_LEAST_VARIANCE = 1e-12  # so that identical experiments have a logarithm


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
