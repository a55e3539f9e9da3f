"""Tests of significance and corrections for many tests.

SciPy has the tests of Wilcoxon and Friedman, and Benjamini and Hochberg's correction, and our tests
hold these to it. They stay because every run scores its fits, and importing `scipy.stats` would
double that job's start-up. SciPy's correction also refuses NaN, and weighted p-values above 1.
"""

import numpy as np
import pandas as pd
from scipy import special

# Up to these sizes the signed-rank test is exact, as in SciPy.
_EXACT, _EXACT_WITH_TIES = 50, 13


def paired_t(differences: np.ndarray, overlap: float, level: float) -> tuple[float, ...]:
    """Return the count, mean, confidence limits and p-value of some folds' differences.

    Folds share training lines, so their scores are correlated. Nadeau and Bengio (2003) allow
    for that by adding `overlap` = n_test / n_train to the variance's factor 1/n.
    """
    d = differences[~np.isnan(differences)]
    if len(d) < 2:
        return len(d), d[0] if len(d) else np.nan, np.nan, np.nan, np.nan
    mean, error = d.mean(), np.sqrt((1 / len(d) + overlap) * d.var(ddof=1))
    margin = error * special.stdtrit(len(d) - 1, (1 + level) / 2)
    p = 2 * special.stdtr(len(d) - 1, -abs(mean) / error) if error else float(mean == 0)
    return len(d), mean, mean - margin, mean + margin, p


def signed_rank_p(differences: np.ndarray) -> float:
    """Return the p of Wilcoxon's two-sided test. Differences of zero are left out."""
    if len(differences) < 2:
        return np.nan
    nonzero = differences[differences != 0]
    ranks = pd.Series(np.abs(nonzero)).rank().to_numpy()
    positive = ranks[nonzero > 0].sum()
    smaller = min(positive, ranks.sum() - positive)
    tied = len(set(ranks)) < len(differences)
    if ranks.size and len(differences) > (_EXACT_WITH_TIES if tied else _EXACT):
        return 2 * special.ndtr((smaller - ranks.sum() / 2) / np.sqrt(ranks @ ranks / 4))

    # The distribution of twice the sum of positive ranks, adding one rank at a time.
    chances = np.ones(1)
    for step in (2 * ranks).astype(int):
        chances = (np.pad(chances, (0, step)) + np.pad(chances, (step, 0))) / 2
    return min(1.0, 2 * chances[: int(2 * smaller) + 1].sum())


def friedman_p(scores: pd.DataFrame) -> float:
    """Return the p of Friedman's test that the columns rank alike within rows, with ties."""
    n_columns = scores.shape[1]
    centred = scores.rank(axis=1).to_numpy() - (n_columns + 1) / 2
    statistic = (n_columns - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    return special.chdtrc(n_columns - 1, statistic)


def holm(p: pd.Series) -> pd.Series:
    """Return the p-values adjusted by Holm's method. A NaN is not a test, and stays NaN."""
    ordered = p.dropna().sort_values()
    adjusted = (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1)
    return adjusted.reindex(p.index)
