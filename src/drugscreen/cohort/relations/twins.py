"""Cell lines whose expression is nearly the same, as that of close clones is."""

import numpy as np

from drugscreen.cohort.genes.tidy import looks_like_counts
from drugscreen.core.correlation import unit_rows
from drugscreen.core.missing import mean_of_present
from drugscreen.core.relations import Relations

TWIN_R = 0.8  # between two lines, once each gene's mean is subtracted
_FEWEST_GENES = 30  # with fewer, unrelated lines reach that r by chance
_FEWEST_OF_A_TISSUE = 6
_DISTINCT_TISSUE_R = 0.5  # a tissue whose lines' median r is above this makes them all alike


def twin_pairs(expression: np.ndarray, tissues: np.ndarray, batches: np.ndarray) -> np.ndarray:
    """Return the pairs of rows that are near twins, the closest first.

    Likeness that comes from a whole batch, or from a whole tissue, does not count.
    """
    if expression.shape[1] < _FEWEST_GENES:
        return np.empty((0, 2), int)
    values = np.log2(1 + expression) if looks_like_counts(expression) else expression
    values = Relations(np.full(len(values), ""), batches).without_batch_shifts(values)
    values = (values - mean_of_present(values)).astype(np.float32)
    r = _correlations(values)
    for tissue in set(tissues.tolist()) - {""}:
        members = np.flatnonzero(tissues == tissue)
        among = np.ix_(members, members)
        of_pairs = r[among][np.triu_indices(len(members), 1)]
        if len(members) >= _FEWEST_OF_A_TISSUE and np.median(of_pairs) > _DISTINCT_TISSUE_R:
            r[among] = _correlations(values[members] - mean_of_present(values[members]))
    pairs = np.argwhere(np.triu(r > TWIN_R, 1))
    return pairs[np.argsort(-r[tuple(pairs.T)], kind="stable")]


def _correlations(values: np.ndarray) -> np.ndarray:
    rows = unit_rows(values).astype(np.float32, copy=False)
    return rows @ rows.T
