"""How well each drug is predicted from the shared genes, on lines that were held out."""

import numpy as np
import pandas as pd

from drugscreen.evaluate.drug_scores import pooled_scores_of
from drugscreen.evaluate.pooled_score import kernel_weights
from drugscreen.evaluate.verdicts import judge
from drugscreen.learn.verdict import SHOWN_TO_WORK
from drugscreen.ranking.fitting import SharedCohort
from drugscreen.ranking.models import BULK
from drugscreen.settings import Settings
from drugscreen.store.files import write_npz
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

# A large screen proves even a weak model. That predicts near the mean for everyone, which would
# come first for a sample that resists most drugs.
LEAST_R = 0.2
_COLUMNS = ["drug", "r", "r_lower", "r_upper", "q", "verdict"]


def judge_drugs(out: Layout, settings: Settings) -> None:
    """Score each drug's held-out predictions, and store whether it is reliable enough to rank."""
    shared = SharedCohort(out, settings)
    cohort, catalog = shared.cohort, shared.catalog
    weights = kernel_weights(cohort.expression, cohort.kinds, settings.max_missing_expression)
    weights = weights.astype(np.float32)
    predicted, half_widths = np.full((2, len(shared.folders), len(cohort.lines)), np.nan)
    scores, converged = [], []
    for j, folder in enumerate(shared.folders):
        fits = [shared.stored(fold, folder, BULK) for fold in (0, *catalog.folds)]
        for fit in fits[1:]:
            lines = shared.line_folds == fit.fold
            predicted[j, lines], half_widths[j, lines] = fit.predicted, fit.half_widths
        converged.append(all(fit.converged for fit in fits))
        by_method = {shared.method: predicted[j]}
        scores.append(
            pooled_scores_of(cohort, folder, by_method, weights, catalog, verdict_only=True)
        )

    drugs = judge(pd.concat(scores, ignore_index=True), settings.false_discovery_rate)[_COLUMNS]
    is_reliable = drugs.verdict.isin(SHOWN_TO_WORK) & (drugs.r >= LEAST_R)
    write_table(out.ranking.drugs, drugs.assign(reliable=is_reliable, converged=converged))
    write_npz(out.ranking.held_out, {"predicted": predicted, "half_widths": half_widths})
