"""From the stored fits to predictions, each fold's scores, their summary and the verdicts."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.censoring import Bounds, limits_as_bounds
from drugscreen.core.relations import Relations
from drugscreen.core.replicates import agreement_table
from drugscreen.core.statistics import (
    centred_within,
    grouped,
    is_constant,
    mean_of_present,
    mid_ranks,
    pearson,
)
from drugscreen.evaluate import verdicts
from drugscreen.evaluate.associations import write_associations
from drugscreen.evaluate.batches import auroc_within_batches, held_out_shifts, without_batch_shifts
from drugscreen.evaluate.compare import over_tissue
from drugscreen.evaluate.leads import write_leads
from drugscreen.evaluate.pooled import Predictions, general_sensitivity, pooled_scores_of
from drugscreen.evaluate.verdicts import kernel_weights
from drugscreen.models.catalog import FitCatalog, repeat_of
from drugscreen.models.folds import FoldedCohort
from drugscreen.models.registry import METHODS, lead_method
from drugscreen.models.stored import StoredFit, Verdict, write_verdicts
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_long_table, write_table

log = logging.getLogger(__name__)

_UNUSED = (
    "genes", "coef", "center", "scale", "top_genes", "top_inclusion", "top_mean", "top_sd"
)  # fmt: skip

_DETAILS = ("mu", "tau", "penalty", "inner_r", "rhat", "ess", "lam")
OF_CENSORING = ["censored", "coverage_uncensored"]
_EDGES = ("mu_on_edge", "tau_on_edge", "penalty_on_edge")


def collect(out: Layout, settings: Settings) -> None:
    """Write the predictions, scores, summary, tuning, associations and leads of the stored fits."""
    cohort = FoldedCohort(out)
    catalog = FitCatalog(out, settings, cohort.description)
    predicted, summary, scores = _write_tables_of_fits(cohort, catalog)

    weights = kernel_weights(cohort.expression, cohort.kinds, settings.max_missing_expression)
    weights, others = weights.astype(np.float32), general_sensitivity(cohort, predicted, catalog)
    pooled = [
        pooled_scores_of(cohort, drug_id, of_drug, weights, catalog, other_drugs=others[drug_id])
        for drug_id, of_drug in predicted.items()
    ]
    judged = verdicts.judge(pd.concat(pooled, ignore_index=True), settings.false_discovery_rate)
    # Where the tissue tells nothing, a lead over it would be a lead over a constant.
    with_tissues = scores[scores.drug.isin(judged.drug[judged.tissue_r.notna()])]
    summary = summary.merge(over_tissue(with_tissues, settings.confidence_level), "left")
    summary = summary.merge(judged[["drug", "method", *verdicts.COLUMNS]])
    summary = summary.merge(agreement_table(cohort.description.agreements), "left")
    # Later columns go last, for programs that read the table by position.
    summary = summary.merge(judged[["drug", "method", *verdicts.FURTHER_COLUMNS]])
    write_table(out.summary, summary[[*summary.columns.drop(OF_CENSORING), *OF_CENSORING]])
    _keep_with_models(judged[judged.method.isin(METHODS)], catalog)

    associations = write_associations(out, settings, cohort, catalog.drug_ids())
    leading = judged[judged.method == lead_method(settings)]
    predictable = set(leading.drug[leading.verdict == Verdict.PREDICTABLE])
    write_leads(out, settings, cohort, predictable, associations)
    if failed := int((~scores.converged).sum()):
        log.warning(
            "Warning: %d of %d fits did not converge; see %s.", failed, len(scores), out.scores
        )


def _write_tables_of_fits(
    cohort: FoldedCohort, catalog: FitCatalog
) -> tuple[dict[str, Predictions], pd.DataFrame, pd.DataFrame]:
    """Write predictions.tsv, scores.tsv and tuning.tsv.

    Return each drug's predictions, the part of the summary that they give, and the scores.
    """
    out, settings, row_of = catalog.out, catalog.settings, pd.Index(cohort.lines)
    predictions, scores, summary, tuning = [], [], [], []
    predicted: dict[str, dict[str, np.ndarray]] = {}
    for drug_id in catalog.drug_ids():
        y, by_method = cohort.responses[drug_id], predicted.setdefault(drug_id, {})
        folds = (cohort.folds(drug_id, settings, k) for k in range(1, settings.repeats + 1))
        shifts = np.array([held_out_shifts(y, of_repeat, cohort.relations) for of_repeat in folds])
        bounds = cohort.description.bounds.get(cohort.drugs[drug_id].label)
        for method in catalog.methods:
            fits = [catalog.read(drug_id, fold, method, _UNUSED) for fold in catalog.folds]
            lines = row_of.get_indexer(np.concatenate([fit.cell_lines for fit in fits]))
            rows = _predictions(fits, cohort, drug_id, lines, shifts, catalog.n_folds)
            by_method[method] = np.full(shifts.shape, np.nan)
            by_method[method][rows.repeat - 1, lines] = np.hstack([fit.predicted for fit in fits])
            per_fold = _fold_scores(fits, rows, cohort.classes, cohort.relations.of(lines))
            predictions.append(rows)
            scores.append(per_fold)
            summary.append(_summarise(per_fold, rows, bounds))
            if "grid_r" in fits[0]:
                tuning.append(_surface(fits))

    of_all = limits_as_bounds(pd.concat(predictions), cohort.description.bounds)
    write_long_table(out.predictions, of_all[[*of_all.columns.drop("repeat"), "repeat"]])
    table = pd.concat(scores)
    table["repeat"] = [repeat_of(fold, catalog.n_folds) for fold in table.fold]
    write_table(out.scores, table)
    empty = pd.DataFrame(columns=["drug", "method", "mu_step", "mu", "tau", "inner_r", "inner_mse"])
    write_table(out.tuning, pd.concat(tuning) if tuning else empty)
    return dict(predicted), pd.DataFrame(summary), table


def _keep_with_models(judged: pd.DataFrame, catalog: FitCatalog) -> None:
    drug_ids = {drug.label: drug_id for drug_id, drug in catalog.description.drugs.items()}
    entries = [
        (row.drug, row.method, catalog.fit_fingerprint(drug_ids[row.drug], row.method), row.verdict)
        for row in judged.itertuples()
    ]
    write_verdicts(catalog.out.verdicts, entries)


def _predictions(
    fits: list[StoredFit],
    cohort: FoldedCohort,
    drug_id: str,
    lines: np.ndarray,
    shifts: np.ndarray,
    n_folds: int,
) -> pd.DataFrame:
    """Return the rows of predictions.tsv for the held-out `lines`.

    `shifts` are those of the batches, as repeats × all the cohort's lines.
    """
    sizes = [len(fit.predicted) for fit in fits]
    repeats = np.repeat([repeat_of(fit["fold"], n_folds) for fit in fits], sizes)
    shifts = shifts[repeats - 1, lines]
    predicted = np.concatenate([fit.predicted for fit in fits])
    if not cohort.classes:  # the fits saw the responses without their shifts
        predicted = predicted + shifts
    half_width = np.concatenate([fit.half_widths for fit in fits])
    columns = {
        "drug": fits[0].drug,
        "fold": np.repeat([fit.fold for fit in fits], sizes),
        "method": fits[0].method,
        "cell_line": cohort.lines[lines],
        "observed": cohort.responses[drug_id][lines],
        "predicted": predicted,
        "lower": predicted - half_width,
        "upper": predicted + half_width,
        "tissue": cohort.tissues[lines],
        "batch_shift": shifts if cohort.relations.has_batches else np.nan,
        "repeat": repeats,
    }
    return pd.DataFrame(columns)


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


def _fold_scores(
    fits: list[StoredFit],
    predictions: pd.DataFrame,
    classes: list[float] | None,
    relations: Relations,
) -> pd.DataFrame:
    """Return a row of scores.tsv for each fit. `relations` are of the rows of `predictions`."""
    adjusted = without_batch_shifts(predictions)
    predicted, observed = adjusted.predicted.to_numpy(), adjusted.observed.to_numpy()
    folds, rows = predictions.fold.to_numpy(), []
    for fit in fits:
        held, area = folds == fit.fold, np.nan
        if classes:
            positive = predictions.observed.to_numpy()[held] == classes[1]
            area = auroc_within_batches(fit.predicted, positive, relations.of(held))
        rows.append(
            _score(fit, predicted[held], observed[held])
            | {"auroc": area, "chosen": fit.get("chosen", "")}
        )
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
    values = np.c_[predictions.predicted, predictions.observed][known]
    cells, _ = grouped(predictions.fold.to_numpy(), pd.factorize(predictions.tissue)[0])
    left = np.column_stack([centred_within(column, cells[known]) for column in values.T])
    left[np.abs(left) <= 1e-12 * np.abs(values)] = 0
    return float(pearson(left[:, 0], left[:, 1]))


def _summarise(
    scores: pd.DataFrame, predictions: pd.DataFrame, bounds: Bounds | None
) -> dict[str, Any]:
    """Return the part of a row of summary.tsv that comes from these folds and predictions."""
    inside, censoring = _coverage(predictions, bounds)
    predictions = without_batch_shifts(predictions)
    observed = predictions.observed.to_numpy()
    error = np.mean((observed - predictions.predicted.to_numpy()) ** 2)
    return {
        "drug": scores.drug[0],
        "method": scores.method[0],
        "median_r": scores.r.dropna().median(),
        "mean_r": scores.r.mean(),
        "median_spearman": scores.spearman.dropna().median(),
        "rmse": np.sqrt(error),
        "r2": 1 - error / observed.var() if len(set(observed)) > 1 else np.nan,
        "within_tissue_r": within_tissue_r(predictions),
        "inner_r": scores.inner_r.mean(),
        "coverage": inside,
        "folds": len(scores),
        "lines": predictions.cell_line.nunique(),
        "on_edge": int(np.any([scores[edge] for edge in _EDGES], axis=0).sum()),
        "unconverged": int((~scores.converged).sum()),
        "seconds": scores.seconds.sum(),
        "auroc": scores.auroc.mean(),
        **censoring,
    }


def _coverage(predictions: pd.DataFrame, bounds: Bounds | None) -> tuple[float, dict[str, float]]:
    """Return the share of lines inside their intervals, and the summary's columns on censoring."""
    if bounds:
        predictions = limits_as_bounds(predictions, dict.fromkeys(predictions.drug, bounds))
    lower, observed, upper = (
        predictions[name].to_numpy() for name in ("lower", "observed", "upper")
    )
    inside = ((lower <= observed) & (observed <= upper)) * (np.nan if np.isnan(lower).any() else 1)
    if not bounds:
        return inside.mean(), dict.fromkeys(OF_CENSORING, np.nan)
    censored = bounds.censors(observed)
    shares = censored.mean(), float(mean_of_present(inside[~censored]))
    return inside.mean(), dict(zip(OF_CENSORING, shares, strict=True))
