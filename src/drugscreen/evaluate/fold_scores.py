"""One drug and method's scores in each fold, and their summary."""

from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.drugs.censoring import Bounds, limits_as_bounds
from drugscreen.core.relations import Relations
from drugscreen.evaluate.batch_shifts import (
    auroc_within_batches,
    without_batch_shifts,
)
from drugscreen.learn.metrics import centred_within, is_constant, mid_ranks, pearson
from drugscreen.learn.stored_fit import StoredFit

_DETAILS = ("mu", "tau", "penalty", "inner_r", "rhat", "ess", "lam")
OF_CENSORING = ["censored", "coverage_uncensored"]
_EDGES = ("mu_on_edge", "tau_on_edge", "penalty_on_edge")


def fold_scores(
    fits: list[StoredFit],
    predictions: pd.DataFrame,
    classes: list[float] | None,
    relations: Relations,
) -> pd.DataFrame:
    """Return a row of scores.tsv for each fit. `relations` are of the rows of `predictions`."""
    adjusted = without_batch_shifts(predictions)
    predicted, observed = adjusted.predicted.to_numpy(), adjusted.observed.to_numpy()
    rows = []
    for fit in fits:
        held, area = predictions.fold.to_numpy() == fit.fold, np.nan
        if classes:
            positive = predictions.observed.to_numpy()[held] == classes[1]
            area = auroc_within_batches(fit.predicted, positive, relations.of(held))
        rows.append(_score(fit, predicted[held], observed[held]) | {"auroc": area})
    return pd.DataFrame(rows)


def _score(fit: StoredFit, predicted: np.ndarray, observed: np.ndarray) -> dict[str, Any]:
    n_test = len(observed)
    if not n_test:  # with common folds, a drug may have no line in one
        predicted = observed = np.array([np.nan])
    error, constant = np.mean((observed - predicted) ** 2), bool(is_constant(predicted))
    order = np.ones_like(predicted) if constant else mid_ranks(predicted)
    return {
        "drug": fit.drug,
        "fold": fit.fold,
        "method": fit.method,
        "n_train": fit.n_train,
        "n_test": n_test,
        "r": float(pearson(predicted, observed)),
        "spearman": float(pearson(order, mid_ranks(observed))),
        "rmse": np.sqrt(error),
        "r2": np.nan if is_constant(observed) else 1 - error / observed.var(),
        "constant": constant,
        **{key: fit.get(key, np.nan) for key in _DETAILS},
        **{key: fit.get(key, False) for key in _EDGES},
        "converged": fit.converged,
        "warning": fit.warning,
        "seconds": fit.seconds,
        "reference_share": fit.get("reference_share", np.nan),
    }


def within_tissue_r(predictions: pd.DataFrame) -> float:
    """Return Pearson's r once each tissue's mean is taken from both sides, fold by fold.

    Means over all folds would not do: a training mean falls when the held-out lines are high,
    which gives even the tissue mean itself a negative score.
    """
    known = (predictions.tissue != "").to_numpy()
    values = predictions[["predicted", "observed"]].to_numpy()[known]
    cells = np.char.add(predictions.fold.to_numpy(str), ":" + predictions.tissue.to_numpy(str))
    left = np.column_stack([centred_within(column, cells[known]) for column in values.T])
    left[np.abs(left) <= 1e-12 * np.abs(values)] = 0
    return float(pearson(left[:, 0], left[:, 1]))


def summarise(
    scores: pd.DataFrame, predictions: pd.DataFrame, bounds: Bounds | None
) -> dict[str, Any]:
    """Return the part of a row of summary.tsv that comes from these folds and predictions."""
    inside, censoring = _coverage(predictions, bounds)
    predictions = without_batch_shifts(predictions)
    observed = predictions.observed
    error = ((observed - predictions.predicted) ** 2).mean()
    return {
        "drug": scores.drug[0],
        "method": scores.method[0],
        "median_r": scores.r.dropna().median(),
        "mean_r": scores.r.mean(),
        "median_spearman": scores.spearman.dropna().median(),
        "rmse": np.sqrt(error),
        "r2": 1 - error / observed.var(ddof=0) if observed.nunique() > 1 else np.nan,
        "within_tissue_r": within_tissue_r(predictions),
        "inner_r": scores.inner_r.mean(),
        "coverage": inside,
        "folds": len(scores),
        "lines": len(predictions),
        "on_edge": int(scores[list(_EDGES)].any(axis=1).sum()),
        "unconverged": int((~scores.converged).sum()),
        "seconds": scores.seconds.sum(),
        "auroc": scores.auroc.mean(),
        **censoring,
    }


def _coverage(predictions: pd.DataFrame, bounds: Bounds | None) -> tuple[float, dict[str, float]]:
    """Return the share of lines inside their intervals, and the summary's columns on censoring."""
    if bounds:
        predictions = limits_as_bounds(predictions, dict.fromkeys(predictions.drug, bounds))
    observed = predictions.observed
    inside = (predictions.lower <= observed) & (observed <= predictions.upper)
    inside = inside * (1.0 if predictions.lower.notna().all() else np.nan)
    if not bounds:
        return inside.mean(), dict.fromkeys(OF_CENSORING, np.nan)
    censored = bounds.censors(observed.to_numpy())
    shares = censored.mean(), inside[~censored].mean()
    return inside.mean(), dict(zip(OF_CENSORING, shares, strict=True))
