"""What a sample's tissue alone would predict, as a baseline for what its genes do."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from drugscreen.cohort.lines.tissues import spelling_key
from drugscreen.core.missing import mean_of_present
from drugscreen.ranking.context import SIMILAR_LINES
from drugscreen.ranking.standing import Screened

FEWEST_LINES = 3  # of a tissue, for its mean
GIVEN, FROM_SIMILAR_LINES = "given", "similar lines"


def sample_tissues(
    names: np.ndarray, given: np.ndarray, of_lines: np.ndarray, similar: pd.DataFrame
) -> pd.DataFrame:
    """Return each sample's `tissue` as the screen spells it, and where that is from.

    A sample with no tissue takes that of most of its `similar` lines, if most have the same.
    """
    spellings = {spelling_key(tissue): tissue for tissue in set(of_lines.tolist())}
    nearest, rows = similar.groupby("cell_line").tissue.agg(Counter), []
    for name, tissue in zip(names.tolist(), given.tolist(), strict=True):
        votes = nearest.get(name, {})
        majority = [one for one, count in votes.items() if one and count > SIMILAR_LINES / 2]
        if tissue:
            rows.append((spellings.get(spelling_key(tissue), tissue), GIVEN))
        else:
            rows.append((majority[0], FROM_SIMILAR_LINES) if majority else ("", ""))
    return pd.DataFrame(rows, columns=["tissue", "tissue_from"])


def tissue_means(
    screens: Sequence[Screened], of_lines: np.ndarray, of_samples: np.ndarray
) -> np.ndarray:
    """Return the mean response and the mean percentile in each sample's tissue.

    The result is 2 × drugs × samples. A line that the samples' models may not see must have no
    tissue in `of_lines`.
    """
    observed = np.array([screened.observed for screened in screens])
    percentiles = np.array([screened.percentile(screened.observed) for screened in screens])
    means = np.full((2, len(screens), len(of_samples)), np.nan)
    for tissue in set(of_samples.tolist()) - {""}:
        values = np.array([observed, percentiles])[:, :, of_lines == tissue]
        has_enough = np.isfinite(values).sum(axis=2) >= FEWEST_LINES
        found = np.where(has_enough, mean_of_present(values, axis=2), np.nan)
        means[:, :, of_samples == tissue] = found[:, :, None]
    return means
