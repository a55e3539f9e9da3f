"""From the stored fits to predictions, scores, their summary and each drug's verdict."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.core.replicates import agreement_table
from drugscreen.evaluate import verdicts
from drugscreen.evaluate.associations import write_associations
from drugscreen.evaluate.compare import over_tissue
from drugscreen.evaluate.pooled_score import HeldOut, kernel_weights
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.learn.fold_assignment import derive_seed
from drugscreen.learn.folded_cohort import FoldedCohort
from drugscreen.learn.metrics import auroc, centred_within, is_constant, mid_ranks, pearson
from drugscreen.learn.stored_fit import StoredFit
from drugscreen.learn.verdict import write_verdicts
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

log = logging.getLogger(__name__)

_UNUSED = (
    "genes", "coef", "center", "scale", "top_genes", "top_inclusion", "top_mean", "top_sd"
)  # fmt: skip
_DETAILS = ("mu", "tau", "penalty", "inner_r", "rhat", "ess")
_EDGES = ("mu_on_edge", "tau_on_edge", "penalty_on_edge")


def collect(out: Layout, settings: Settings) -> None:
    """Write the predictions, scores, summary, tuning and associations of the stored fits."""
    cohort = FoldedCohort(out)
    catalog = FitCatalog(out, settings, cohort.description)
    row_of = {line: i for i, line in enumerate(cohort.lines.tolist())}
    predictions, scores, summary, tuning, pooled_scores = [], [], [], [], []
    weights = kernel_weights(cohort.expression, cohort.kinds, settings.max_missing_expression)
    for folder in catalog.folders():
        by_method = {}
        for method in catalog.methods:
            fits = [catalog.read(folder, fold, method, _UNUSED) for fold in catalog.folds]
            rows = [np.array([row_of[n] for n in fit.cell_lines.tolist()], int) for fit in fits]
            observed = [cohort.responses[folder][held] for held in rows]
            per_fold = pd.DataFrame(map(_score, fits, observed))
            per_fold["auroc"] = [
                auroc(fit.predicted, y == cohort.classes[1])[0] if cohort.classes else np.nan
                for fit, y in zip(fits, observed, strict=True)
            ]
            pooled = _predictions(fits, observed, cohort.tissues[np.concatenate(rows)])
            by_method[method] = np.full(len(cohort.lines), np.nan)
            by_method[method][np.concatenate(rows)] = pooled.predicted
            predictions.append(pooled)
            scores.append(per_fold)
            summary.append(_summarise(per_fold, pooled))
            if "grid_r" in fits[0]:
                tuning.append(_surface(fits))
        pooled_scores.append(pooled_scores_of(cohort, folder, by_method, weights, catalog))

    table = pd.concat(scores)
    write_table(out.predictions, pd.concat(predictions))
    write_table(out.scores, table)
    judged = verdicts.judge(
        pd.concat(pooled_scores, ignore_index=True), settings.false_discovery_rate
    )
    # Where the tissue tells nothing, a lead over it would be a lead over a constant.
    with_tissues = table[table.drug.isin(judged.drug[judged.tissue_r.notna()])]
    leads = over_tissue(with_tissues, settings.confidence_level)
    judged = judged[["drug", "method", *verdicts.COLUMNS]]
    ceilings = agreement_table(cohort.description.agreements)
    whole = pd.DataFrame(summary).merge(leads, "left").merge(judged).merge(ceilings, "left")
    write_table(out.summary, whole)
    _keep_with_models(judged, catalog)
    write_associations(out, settings, cohort, catalog.folders())
    empty = pd.DataFrame(columns=["drug", "method", "mu_step", "mu", "tau", "inner_r", "inner_mse"])
    write_table(out.tuning, pd.concat(tuning) if tuning else empty)
    if failed := int((~table.converged).sum()):
        log.warning(
            "Warning: %d of %d fits did not converge; see %s.", failed, len(table), out.scores
        )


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
    settings, drug, y = catalog.settings, cohort.drugs[folder].label, cohort.responses[folder]
    lines = np.flatnonzero(~np.isnan(y))
    folds = cohort.folds(folder, settings)[lines]
    held_out = HeldOut(y[lines], folds, tested=np.isin(folds, catalog.folds))
    rows = verdicts.score_drug(
        held_out,
        {method: values[lines[held_out.tested]] for method, values in by_method.items()},
        cohort.tissues[lines],
        weights[np.ix_(lines, lines)],
        settings.confidence_level,
        derive_seed(settings.seed, drug, "permutations"),
    )
    return pd.DataFrame(rows).assign(drug=drug)


def _keep_with_models(judged: pd.DataFrame, catalog: FitCatalog) -> None:
    folders = {drug.label: folder for folder, drug in catalog.description.drugs.items()}
    entries = [
        (row.drug, row.method, catalog.fit_settings(folders[row.drug], row.method), row.verdict)
        for row in judged.itertuples()
    ]
    write_verdicts(catalog.out.verdicts, entries)


def _predictions(
    fits: list[StoredFit], observed: list[np.ndarray], tissues: np.ndarray
) -> pd.DataFrame:
    sizes = [len(y) for y in observed]
    predicted = np.concatenate([fit.predicted for fit in fits])
    half_width = np.concatenate([fit.half_widths for fit in fits])
    columns = {
        "drug": fits[0].drug,
        "fold": np.repeat([fit.fold for fit in fits], sizes),
        "method": fits[0].method,
        "cell_line": np.concatenate([fit.cell_lines for fit in fits]),
        "observed": np.concatenate(observed),
        "predicted": predicted,
        "lower": predicted - half_width,
        "upper": predicted + half_width,
        "tissue": tissues,
    }
    return pd.DataFrame(columns)


def _score(fit: StoredFit, observed: np.ndarray) -> dict[str, Any]:
    predicted, n_test = fit.predicted, len(observed)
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


def _summarise(scores: pd.DataFrame, predictions: pd.DataFrame) -> dict[str, Any]:
    observed = predictions.observed
    error = ((observed - predictions.predicted) ** 2).mean()
    inside = (predictions.lower <= observed) & (observed <= predictions.upper)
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
        "coverage": inside.mean() if predictions.lower.notna().all() else np.nan,
        "folds": len(scores),
        "lines": len(predictions),
        "on_edge": int(scores[list(_EDGES)].any(axis=1).sum()),
        "unconverged": int((~scores.converged).sum()),
        "seconds": scores.seconds.sum(),
        "auroc": scores.auroc.mean(),
    }


def _surface(fits: list[StoredFit]) -> pd.DataFrame:
    """Return the inner scores averaged over folds. Under `strict`, μ is an average too."""
    mus, taus = np.mean([fit["mus"] for fit in fits], axis=0), fits[0]["taus"]
    r = np.concatenate([fit["grid_r"] for fit in fits])
    columns = {
        "drug": fits[0].drug,
        "method": fits[0].method,
        "mu_step": np.repeat(np.arange(1, len(mus) + 1), len(taus)),
        "mu": np.repeat(mus, len(taus)),
        "tau": np.tile(taus, len(mus)),
        "inner_r": r.mean(axis=0).ravel() if len(r) else np.nan,
        "inner_mse": np.mean([fit["grid_mse"] for fit in fits], axis=0).ravel(),
    }
    return pd.DataFrame(columns)
