"""From a drug's held-out predictions to its scores and its verdict."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from drugscreen.core.statistics import q_values
from drugscreen.evaluate.pooled_score import (
    FEWEST_LINES,
    VARIANCE_INFLATION,
    HeldOut,
    PartialScore,
    PartialScorer,
    fisher_z,
    limits,
    standard_error,
    tissue_weights,
)
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.folds import FoldedCohort, derive_seed
from drugscreen.models.registry import METHODS
from drugscreen.models.stored import Verdict

COLUMNS = ["r", "r_lower", "r_upper", "p", "q", "verdict", "lines_needed", "tissue_r"]
FURTHER_COLUMNS = ["independent_lines", "batch_r", "r_beyond_tissue"]
USEFUL_R = 0.3  # `no signal` rules out this much
# Selecting genes by the response widens the null beyond the stand-in's, by about a tenth.
_WIDER_WITH_SELECTION = 1.1
_DETECTION = float(special.ndtri(0.975) + special.ndtri(0.8))  # standard errors, for 80% power
_LEAST_GROWTH = 1.5  # a screen that could not tell needs at least this many times its lines

# With this many lines any useful r is far beyond chance, so a rougher p will do.
_MANY_LINES, _FEW_PERMUTATIONS = 500, 200


def score_drug(
    held_out: HeldOut,
    predictions: Mapping[str, np.ndarray],
    tissues: np.ndarray,
    weights: np.ndarray,
    level: float,
    seed: int,
    verdict_only: bool = False,
) -> list[dict[str, Any]]:
    """Return a row of scores for each method's predictions. `weights` are `kernel_weights`.

    With `verdict_only`, the r beyond the tissue is left out unless the verdict depends on it.
    """
    lines = held_out.of_tested.n_independent
    counts = {"tested": lines, "independent_lines": held_out.of_tested.n_units}
    if lines < FEWEST_LINES or not np.ptp(held_out.y[held_out.tested]):
        return [{"method": method, **counts} for method in predictions]
    by_tissue = tissue_weights(tissues, held_out.folds)
    tissues_differ = by_tissue.any() and any(
        len(set(tissues[members].tolist())) > 1 for members in held_out.of_all.in_batch
    )
    baselines = {
        "tissue_r": held_out.r(held_out.smoothed(by_tissue)) if tissues_differ else np.nan,
        "batch_r": _batch_r(held_out),
    }
    of_units = tissues[held_out.tested][held_out.of_tested.first_lines]
    in_tissue = of_units[:, None] == np.unique(of_units)
    null, rows = held_out.null(weights, seed), []
    scorer = cache(lambda: PartialScorer.of(held_out, weights, seed))
    for method, predicted in predictions.items():
        r, method_null = held_out.r(predicted), null
        if METHODS[method].uses_tissues:
            method_null = held_out.null(by_tissue, seed)
        elif METHODS[method].selects_genes:
            method_null = replace(null, spread=_WIDER_WITH_SELECTION * null.spread)
        lower, upper = limits(r, lines, level)
        is_needed = not verdict_only or baselines["tissue_r"] >= r
        beyond = scorer().beyond(in_tissue, predicted) if is_needed else PartialScore()
        has_more = tissues_differ and not METHODS[method].uses_tissues
        row = {
            "method": method,
            "r": r,
            "r_lower": lower,
            "r_upper": upper,
            "p": method_null.p(held_out.plain_r(predicted)) if r else 1.0,
            "r_beyond_tissue": beyond.r if has_more else np.nan,
            "beyond_tissue": beyond.is_significant,
        }
        rows.append(row | counts | baselines)
    return rows


def _batch_r(held_out: HeldOut) -> float:
    """Return the r from knowing only each line's batch, or NaN if there is just one."""
    relations = held_out.of_all
    if not relations.has_batches:
        return np.nan
    as_one_batch = replace(relations, batches=np.full(len(held_out.y), ""))
    across = HeldOut(held_out.y, held_out.folds, held_out.tested, relations=as_one_batch)
    numbers = relations.in_batch.argmax(axis=0).astype(str)
    return across.r(across.smoothed(tissue_weights(numbers, held_out.folds)))


def judge(scores: pd.DataFrame, false_discovery_rate: float) -> pd.DataFrame:
    """Add `q` over each method's drugs, `verdict` and `lines_needed` to rows of `score_drug`."""
    columns = [*COLUMNS, *FURTHER_COLUMNS, "beyond_tissue"]
    scores = scores.reindex(columns=scores.columns.union(columns, sort=False))
    scores["q"] = scores.groupby("method").p.transform(q_values)
    scores["verdict"] = [_verdict(row, false_discovery_rate) for row in scores.itertuples()]
    needed = [
        lines_needed(row.r, row.tested) if row.verdict == Verdict.TOO_FEW_LINES else None
        for row in scores.itertuples()
    ]
    scores["lines_needed"] = pd.array(needed, "Int64")
    return scores.drop(columns=["tested", "beyond_tissue"])


def _verdict(score: Any, false_discovery_rate: float) -> Verdict:
    if score.q < false_discovery_rate and score.r > 0:
        tissue_suffices = score.tissue_r >= score.r and not score.beyond_tissue
        if tissue_suffices or METHODS[score.method].uses_tissues:
            return Verdict.TISSUE
        return Verdict.PREDICTABLE
    # A negative r is chance, and rules out no more than an r of 0 does.
    ruled_out = fisher_z(score.r_upper) - min(fisher_z(score.r), 0) < fisher_z(USEFUL_R)
    return Verdict.NO_SIGNAL if ruled_out else Verdict.TOO_FEW_LINES


def lines_needed(r: float, lines: int) -> int:
    """Return the lines that would show this r, or else a useful one, rounded up to tens.

    The r is taken a standard error lower, as the best of many drugs looks better than it is.
    """
    z = float(fisher_z(USEFUL_R))
    if not np.isnan(r):
        z = max(z, float(fisher_z(r)) - standard_error(lines))
    needed = 3 + VARIANCE_INFLATION * (_DETECTION / z) ** 2
    return 10 * ceil(max(needed, _LEAST_GROWTH * lines) / 10)


def pooled_scores_of(
    cohort: FoldedCohort,
    folder: str,
    by_method: dict[str, np.ndarray],
    weights: np.ndarray,
    catalog: FitCatalog,
    verdict_only: bool = False,
) -> pd.DataFrame:
    """Return a drug's pooled r, its limits and p, with a row for each method.

    `by_method` has a prediction, or NaN, for each of the cohort's lines. With `verdict_only`, time
    is saved on what hardly matters to the verdict.
    """
    settings, drug = catalog.settings, cohort.drugs[folder].label
    held_out, lines = _held_out(cohort, folder, catalog)
    if verdict_only and held_out.of_tested.n_independent >= _MANY_LINES:
        held_out = replace(held_out, n_permutations=_FEW_PERMUTATIONS)
    rows = score_drug(
        held_out,
        {method: values[lines[held_out.tested]] for method, values in by_method.items()},
        cohort.tissues[lines],
        weights[lines].take(lines, axis=1),
        settings.confidence_level,
        _seed(drug, catalog),
        verdict_only,
    )
    return pd.DataFrame(rows).assign(drug=drug)


def beyond_other_drugs(
    cohort: FoldedCohort,
    predictions: Mapping[str, Mapping[str, np.ndarray]],
    weights: np.ndarray,
    catalog: FitCatalog,
) -> pd.DataFrame:
    """Return each drug and method's r, given the mean prediction for the run's other drugs.

    That mean is general sensitivity. `predictions` are by folder and method, for all the lines.
    """
    standardised = np.full((len(predictions), len(catalog.methods), len(cohort.lines)), np.nan)
    for of_drug, folder in zip(standardised, predictions, strict=True):
        held_out, lines = _held_out(cohort, folder, catalog)
        tested = lines[held_out.tested]
        deviations = [held_out.deviations(predictions[folder][m][tested]) for m in catalog.methods]
        of_drug[:, tested] = np.array(deviations) / held_out.y.std()
    totals, n_others = np.nansum(standardised, axis=0), (~np.isnan(standardised[:, 0])).sum(0) - 1

    rows = []
    for of_drug, folder in zip(standardised, predictions, strict=True):
        held_out, lines = _held_out(cohort, folder, catalog)
        drug, tested = cohort.drugs[folder].label, lines[held_out.tested]
        if len(tested) < FEWEST_LINES or not n_others[tested].any():
            rows += [(drug, method, np.nan) for method in catalog.methods]
            continue
        scorer = PartialScorer.of(held_out, weights[np.ix_(lines, lines)], _seed(drug, catalog))
        others = (totals - of_drug)[:, tested] / np.maximum(n_others[tested], 1)
        for method, mean in zip(catalog.methods, others, strict=True):
            known = held_out.of_tested.independent(mean)
            rows.append((drug, method, scorer.beyond(known, predictions[folder][method][tested]).r))
    return pd.DataFrame(rows, columns=["drug", "method", "r_beyond_other_drugs"])


def _seed(drug: str, catalog: FitCatalog) -> int:
    return derive_seed(catalog.settings.seed, drug, "permutations")


def _held_out(cohort: FoldedCohort, folder: str, catalog: FitCatalog) -> tuple[HeldOut, np.ndarray]:
    """Return a drug's measured lines with their folds, and those lines' rows in the cohort."""
    y = cohort.responses[folder]
    lines = np.flatnonzero(~np.isnan(y))
    folds = cohort.folds(folder, catalog.settings)[lines]
    tested = np.isin(folds, catalog.folds)
    return HeldOut(y[lines], folds, tested, relations=cohort.relations.of(lines)), lines
