"""The difference between two curves in one figure, paired by experiment where they share some."""

import numpy as np
import pandas as pd

from drugscreen.doses.experiments.combining import experiment_values, side_of_means
from drugscreen.doses.experiments.random_effects import (
    difference_of_means,
    half_width,
    mean_over_experiments,
    p_value,
)

_COLUMNS = ["difference", "lower", "upper", "side", "p", "experiments", "paired"]


def differences(
    figure: str, each: pd.DataFrame, pairs: pd.DataFrame, are_independent: bool
) -> pd.DataFrame:
    """Return a figure of each pair's `curve` less that of its `reference`. An IC50 is in log₁₀.

    `each` has the columns of experiments.tsv, and `curve`. The result has the index of `pairs`, and
    the `difference` with its `lower` and `upper` limit, `p`, the `side` of a bound, the number of
    `experiments` and whether they were `paired`. A pair that lacks the figure has no row.

    Limits and p need several experiments that `are_independent`. Plates of one flask agree with
    each other, and would make equal lines differ.
    """
    values = experiment_values(figure, each)
    counts = values.groupby("curve").size()
    fewest = np.minimum(pairs.curve.map(counts), pairs.reference.map(counts)).dropna()
    pairs = pairs.loc[fewest.index]

    within = _within_experiments(values, pairs)
    shared = within.groupby("curve").size().reindex(pairs.index, fill_value=0)
    # One shared experiment gives no p, so it is used only if no other comparison could give one.
    is_paired = shared >= fewest.clip(upper=2)
    parts = []
    if is_paired.any():
        parts.append(_paired(within[within.curve.isin(pairs.index[is_paired])]))
    if not is_paired.all():
        parts.append(_unpaired(values, pairs[~is_paired]))
    if not parts:
        return pd.DataFrame(columns=_COLUMNS, dtype=float)
    experiments = shared.where(is_paired, fewest)
    means = pd.concat(parts).loc[pairs.index].assign(experiments=experiments, paired=is_paired)
    return _with_limits(means, (means.experiments > 1) & are_independent)[_COLUMNS]


def _within_experiments(values: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """Return each pair's difference in each experiment that has both. `curve` is then the pair."""
    references = values.rename(columns={"curve": "reference"})
    both = pairs.reset_index(names="pair").merge(values, on="curve")
    both = both.merge(references, on=["reference", "experiment"], suffixes=("", "_reference"))
    # Two bounds on one side leave the difference open on both.
    is_open = both.side * both.side_reference > 0
    within = {
        "curve": both.pair,
        "experiment": both.experiment,
        "value": both.value - both.value_reference,
        "error": np.hypot(both.error.fillna(0), both.error_reference.fillna(0)),
        "side": np.sign(both.side - both.side_reference).mask(is_open, 1),
        "is_open": is_open,
    }
    return pd.DataFrame(within)


def _paired(within: pd.DataFrame) -> pd.DataFrame:
    side = side_of_means(within).mask(within.groupby("curve").is_open.any())
    return mean_over_experiments(within).assign(side=side)


def _unpaired(values: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    means = mean_over_experiments(values).assign(side=side_of_means(values))
    first, second = (means.loc[pairs[side]].set_axis(pairs.index) for side in pairs)
    side = np.sign(first.side - second.side).mask(first.side * second.side > 0)
    return difference_of_means(first, second).assign(side=side)


def _with_limits(means: pd.DataFrame, is_tested: pd.Series) -> pd.DataFrame:
    """Add the difference, with its limits and p where it `is_tested`."""
    difference, width = means["mean"].where(means.side.notna()), half_width(means)
    # "Over 0.2-fold" is no evidence of a shift, however far 0.2 is from 1.
    is_inwards = means.side * difference < 0
    return means.assign(
        difference=difference,
        lower=(difference - width).mask(means.side < 0, -np.inf).where(is_tested),
        upper=(difference + width).mask(means.side > 0, np.inf).where(is_tested),
        p=p_value(means).mask(is_inwards, 1.0).where(is_tested & difference.notna()),
    )
