"""Each drug's score over all its held-out lines, from a cohort's predictions in every repeat."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from drugscreen.evaluate.verdicts import HeldOut, score_drug
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.folds import FoldedCohort, derive_seed

# Repeats × all the cohort's lines, with NaN where a line was not held out; by method.
Predictions = Mapping[str, np.ndarray]

# With this many lines any useful r is far beyond chance, so a rougher p will do.
_MANY_LINES, _FEW_PERMUTATIONS = 500, 200
_P_RANGE = 1e-300, 1 - 1e-15  # within which a p has a finite z-score


def pooled_scores_of(
    cohort: FoldedCohort,
    drug_id: str,
    predictions: Predictions,
    weights: np.ndarray,
    catalog: FitCatalog,
    verdict_only: bool = False,
    other_drugs: Predictions | None = None,
) -> pd.DataFrame:
    """Return a drug's pooled r, its limits and p, with a row for each method.

    `other_drugs` is as `general_sensitivity` gives it. With `verdict_only`, time is saved on what
    hardly matters to the verdict.
    """
    settings, drug, rows = catalog.settings, cohort.drugs[drug_id].label, []
    for row in range(settings.repeats):
        held_out, lines = _held_out(cohort, drug_id, catalog, repeat=row + 1)
        if verdict_only and held_out.of_tested.n_independent >= _MANY_LINES:
            held_out = replace(held_out, n_permutations=_FEW_PERMUTATIONS)
        tested = lines[held_out.tested]
        others = {method: values[row, tested] for method, values in (other_drugs or {}).items()}
        rows += score_drug(
            held_out,
            {method: values[row, tested] for method, values in predictions.items()},
            cohort.tissues[lines],
            weights[lines].take(lines, axis=1),
            settings.confidence_level,
            derive_seed(settings.seed, drug, "permutations"),
            verdict_only,
            {method: catalog.method(method) for method in predictions},
            others if any(map(np.any, others.values())) else None,
        )
    scores = pd.DataFrame(rows)
    return (scores if settings.repeats == 1 else _over_repeats(scores)).assign(drug=drug)


def _over_repeats(scores: pd.DataFrame) -> pd.DataFrame:
    """Average each method's scores. The repeats have the same lines, and so add no evidence.

    So the limits stay as wide as one repeat's, and p is that of the mean z-score.
    """
    scores = scores.set_index("method").astype(float)
    if "p" in scores:
        scores["p"] = special.ndtri(scores.p.clip(*_P_RANGE))
    means = scores.groupby(level="method", sort=False).mean()
    if "p" in means:
        means = means.assign(p=special.ndtr(means.p), beyond_tissue=means.beyond_tissue > 0.5)
    return means.astype({"tested": int, "independent_lines": int}).reset_index()


def general_sensitivity(
    cohort: FoldedCohort, predictions: Mapping[str, Predictions], catalog: FitCatalog
) -> dict[str, Predictions]:
    """Return, for each drug's id, the mean of the other drugs' standardised predictions.

    It is 0 for a line that was held out for no other drug.
    """
    methods, repeats = catalog.methods, catalog.settings.repeats
    standardised = np.full((len(predictions), len(methods), repeats, len(cohort.lines)), np.nan)
    for of_drug, (drug_id, by_method) in zip(standardised, predictions.items(), strict=True):
        for row in range(repeats):
            held_out, lines = _held_out(cohort, drug_id, catalog, repeat=row + 1)
            tested = lines[held_out.tested]
            deviations = [held_out.deviations(by_method[method][row, tested]) for method in methods]
            of_drug[:, row, tested] = np.array(deviations) / held_out.y.std()
    n_others = (~np.isnan(standardised)).sum(axis=0) - 1
    means = (np.nansum(standardised, axis=0) - standardised) / np.maximum(n_others, 1)
    return {
        drug_id: dict(zip(methods, of_drug, strict=True))
        for drug_id, of_drug in zip(predictions, means, strict=True)
    }


def _held_out(
    cohort: FoldedCohort, drug_id: str, catalog: FitCatalog, repeat: int
) -> tuple[HeldOut, np.ndarray]:
    """Return a drug's measured lines with their folds, and those lines' rows in the cohort."""
    y = cohort.responses[drug_id]
    lines = np.flatnonzero(~np.isnan(y))
    folds = cohort.folds(drug_id, catalog.settings, repeat)[lines]
    tested = np.isin(folds, catalog.folds)
    return HeldOut(y[lines], folds, tested, relations=cohort.relations.of(lines)), lines
