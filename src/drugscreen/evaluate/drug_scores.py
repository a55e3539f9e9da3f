"""Each drug's scores over all its held-out lines, from the cohort and its predictions."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from drugscreen.evaluate import verdicts
from drugscreen.evaluate.partial_score import PartialScorer
from drugscreen.evaluate.pooled_score import FEWEST_LINES, HeldOut
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.learn.fold_assignment import derive_seed
from drugscreen.learn.folded_cohort import FoldedCohort

# With this many lines any useful r is far beyond chance, so a rougher p will do.
_MANY_LINES, _FEW_PERMUTATIONS = 500, 200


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
    rows = verdicts.score_drug(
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
