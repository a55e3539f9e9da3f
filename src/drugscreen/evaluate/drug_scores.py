"""Each drug's scores over all its held-out lines, from the cohort and its predictions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from drugscreen.evaluate import verdicts
from drugscreen.evaluate.pooled_score import HeldOut
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.learn.fold_assignment import derive_seed
from drugscreen.learn.folded_cohort import FoldedCohort


def pooled_scores_of(
    cohort: FoldedCohort,
    folder: str,
    by_method: dict[str, np.ndarray],
    weights: np.ndarray,
    catalog: FitCatalog,
) -> pd.DataFrame:
    """Return a drug's pooled r, its limits and p, with a row for each method.

    `by_method` has a prediction, or NaN, for each of the cohort's lines.
    """
    settings, drug = catalog.settings, cohort.drugs[folder].label
    held_out, lines = _held_out(cohort, folder, catalog)
    rows = verdicts.score_drug(
        held_out,
        {method: values[lines[held_out.tested]] for method, values in by_method.items()},
        cohort.tissues[lines],
        weights[np.ix_(lines, lines)],
        settings.confidence_level,
        derive_seed(settings.seed, drug, "permutations"),
    )
    return pd.DataFrame(rows).assign(drug=drug)


def beyond_other_drugs(
    cohort: FoldedCohort, predictions: Mapping[str, Mapping[str, np.ndarray]], catalog: FitCatalog
) -> pd.DataFrame:
    """Return each drug and method's r, given the mean prediction for the run's other drugs.

    That mean is general sensitivity. `predictions` are by folder and method, for all the lines.
    """
    held = {folder: _held_out(cohort, folder, catalog) for folder in predictions}
    rows = []
    for method in catalog.methods:
        standardised = np.full((len(held), len(cohort.lines)), np.nan)
        for row, (folder, (held_out, lines)) in zip(standardised, held.items(), strict=True):
            tested = lines[held_out.tested]
            row[tested] = (
                held_out.deviations(predictions[folder][method][tested]) / held_out.y.std()
            )
        total, count = np.nansum(standardised, axis=0), (~np.isnan(standardised)).sum(axis=0)
        for row, (folder, (held_out, lines)) in zip(standardised, held.items(), strict=True):
            tested, r = lines[held_out.tested], np.nan
            if (count[tested] > 1).any():
                others = (total - row)[tested] / np.maximum(count[tested] - 1, 1)
                known = held_out.of_tested.independent(others)
                r, _ = verdicts.r_beyond(held_out, predictions[folder][method][tested], known)
            rows.append((cohort.drugs[folder].label, method, r))
    return pd.DataFrame(rows, columns=["drug", "method", "r_beyond_other_drugs"])


def _held_out(cohort: FoldedCohort, folder: str, catalog: FitCatalog) -> tuple[HeldOut, np.ndarray]:
    """Return a drug's measured lines with their folds, and those lines' rows in the cohort."""
    y = cohort.responses[folder]
    lines = np.flatnonzero(~np.isnan(y))
    folds = cohort.folds(folder, catalog.settings)[lines]
    tested = np.isin(folds, catalog.folds)
    return HeldOut(y[lines], folds, tested, relations=cohort.relations.of(lines)), lines
