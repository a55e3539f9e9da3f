"""The shifts between batches, which are part of a prediction but earn it no credit."""

import numpy as np
import pandas as pd

from drugscreen.core.relations import Relations
from drugscreen.core.statistics import auroc

BATCH_ADJUSTED = " (batch-adjusted)"  # follows the measure's name on an axis
_SHIFTED = ("observed", "predicted", "lower", "upper")


def held_out_shifts(y: np.ndarray, folds: np.ndarray, relations: Relations) -> np.ndarray:
    """Return the shift of each line's batch, as the training lines of its fold show it."""
    shifts = np.zeros(len(y))
    for fold in np.unique(folds):
        shifts[folds == fold] = relations.batch_shifts(y, folds != fold)[folds == fold]
    return shifts


def without_batch_shifts(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return rows of predictions.tsv as they would be in an average batch."""
    if "batch_shift" not in predictions or predictions.batch_shift.isna().all():
        return predictions
    shifts = predictions.batch_shift.to_numpy()
    return predictions.assign(**{name: predictions[name] - shifts for name in _SHIFTED})


def auroc_within_batches(scores: np.ndarray, positive: np.ndarray, relations: Relations) -> float:
    """Return the AUROC over the pairs of lines that share a batch, or NaN if there is none."""
    areas = np.array([auroc(scores[rows], positive[rows])[0] for rows in relations.in_batch])
    pairs = (relations.in_batch & positive).sum(axis=1) * (relations.in_batch & ~positive).sum(
        axis=1
    )
    return float(np.nan_to_num(areas) @ (pairs / pairs.sum())) if pairs.any() else np.nan
