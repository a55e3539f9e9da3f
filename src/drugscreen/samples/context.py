"""What helps in reading a ranking: its pathways, the most similar lines, and the tissue."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from drugscreen.cohort.tissues import spelling_key
from drugscreen.core.statistics import mean_of_present, unit_rows
from drugscreen.samples.advice import Screened, percentile_among
from saddlenet.scaling import standardize_columns

FEWEST_DRUGS = 3  # of a pathway
STANDS_OUT = 5  # percent, at either end
_NO_PATHWAY = re.compile(r"|other.*|unclassified|unknown", re.IGNORECASE)
SIMILAR_LINES = 5
_CHUNK = 2_000_000  # values at a time, which bounds the memory
_PATHWAY_COLUMNS = ["cell_line", "pathway", "drugs", "score", "percentile", "stands_out"]

FEWEST_LINES = 3  # of a tissue, for its mean
GIVEN, FROM_SIMILAR_LINES = "given", "similar lines"


def pathway_table(
    samples: np.ndarray, scores: np.ndarray, of_lines: np.ndarray, pathways: list[str]
) -> pd.DataFrame:
    """Return how each sample's drugs of each pathway compare with its other drugs.

    `scores` is drugs × samples, and `of_lines` is the same for the held-out lines. Some samples are
    sensitive to everything, which is why the other drugs are the baseline.
    """
    tables, of_drugs = [], [set(listed.split("; ")) for listed in pathways]
    for pathway in sorted(set().union(*of_drugs)):
        in_pathway = np.array([pathway in listed for listed in of_drugs])
        smaller_side = min(in_pathway.sum(), (~in_pathway).sum())
        if _NO_PATHWAY.fullmatch(pathway) or smaller_side < FEWEST_DRUGS:
            continue
        lead, leads_of_lines = (
            s[in_pathway].mean(axis=0) - s[~in_pathway].mean(axis=0) for s in (scores, of_lines)
        )
        percentile = percentile_among(leads_of_lines, lead)
        stands_out = np.abs(percentile - 50) >= 50 - STANDS_OUT
        columns = samples, pathway, in_pathway.sum(), lead.round(3), percentile.round(1), stands_out
        tables.append(pd.DataFrame(dict(zip(_PATHWAY_COLUMNS, columns, strict=True))))
    if not tables:
        return pd.DataFrame(columns=_PATHWAY_COLUMNS)
    table = pd.concat(tables).rename_axis("sample").dropna()
    return table.sort_values(["sample", "percentile", "score"], ascending=[True, False, False])


def similar_lines(
    samples: np.ndarray, values: np.ndarray, lines: pd.DataFrame, expression: np.ndarray
) -> pd.DataFrame:
    """Return the lines whose standardised genes correlate most with each sample's.

    `lines` has the columns that describe each line.
    """
    parts = np.array_split(expression, 1 + expression.size // _CHUNK, axis=1)
    center, scale = np.hstack([standardize_columns(part)[1:] for part in parts])
    varies = np.fmax.reduce(expression) > np.fmin.reduce(expression)

    def standardised(rows: np.ndarray) -> np.ndarray:
        return unit_rows(((rows - center) / scale)[:, varies])

    ours, tables = standardised(values), []
    blocks = np.array_split(expression, 1 + expression.size // _CHUNK)
    correlations = np.hstack([ours @ standardised(block).T for block in blocks])
    for sample, r in zip(samples, correlations, strict=True):
        nearest = np.argsort(-r, kind="stable")[:SIMILAR_LINES]
        nearest = nearest[r[nearest] > 0]
        tables.append(lines.iloc[nearest].assign(cell_line=sample, r=r[nearest].round(3)))
    return pd.concat(tables)[["cell_line", *lines.columns, "r"]]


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
