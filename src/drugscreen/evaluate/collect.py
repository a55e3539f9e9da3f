"""From the stored fits to predictions, scores, their summary and each drug's verdict."""

import logging

import numpy as np
import pandas as pd

from drugscreen.cohort.drugs.censoring import limits_as_bounds
from drugscreen.core.replicates import agreement_table
from drugscreen.evaluate import verdicts
from drugscreen.evaluate.associations import write_associations
from drugscreen.evaluate.batch_shifts import (
    held_out_shifts,
)
from drugscreen.evaluate.compare import over_tissue
from drugscreen.evaluate.drug_scores import beyond_other_drugs, pooled_scores_of
from drugscreen.evaluate.fold_scores import OF_CENSORING, fold_scores, summarise
from drugscreen.evaluate.leads import write_leads
from drugscreen.evaluate.pooled_score import kernel_weights
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.learn.folded_cohort import FoldedCohort
from drugscreen.learn.methods import lead_method
from drugscreen.learn.stored_fit import StoredFit
from drugscreen.learn.verdict import Verdict, write_verdicts
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

log = logging.getLogger(__name__)

_UNUSED = (
    "genes", "coef", "center", "scale", "top_genes", "top_inclusion", "top_mean", "top_sd"
)  # fmt: skip


def collect(out: Layout, settings: Settings) -> None:
    """Write the predictions, scores, summary, tuning, associations and leads of the stored fits."""
    cohort = FoldedCohort(out)
    catalog = FitCatalog(out, settings, cohort.description)
    predictions, scores, summary, tuning, pooled_scores = [], [], [], [], []
    weights = kernel_weights(cohort.expression, cohort.kinds, settings.max_missing_expression)
    predicted: dict[str, dict[str, np.ndarray]] = {}  # by folder and method, for all the lines
    row_of = pd.Index(cohort.lines)
    for folder in catalog.folders():
        by_method = predicted[folder] = {}
        shifts = held_out_shifts(cohort, folder, settings)
        bounds = cohort.description.bounds.get(cohort.drugs[folder].label)
        for method in catalog.methods:
            fits = [catalog.read(folder, fold, method, _UNUSED) for fold in catalog.folds]
            lines = row_of.get_indexer(np.concatenate([fit.cell_lines for fit in fits]))
            by_method[method] = np.full(len(cohort.lines), np.nan)
            by_method[method][lines] = np.concatenate([fit.predicted for fit in fits])
            pooled = _predictions(fits, cohort, folder, lines, shifts[lines])
            per_fold = fold_scores(fits, pooled, cohort.classes, cohort.relations.of(lines))
            predictions.append(pooled)
            scores.append(per_fold)
            summary.append(summarise(per_fold, pooled, bounds))
            if "grid_r" in fits[0]:
                tuning.append(_surface(fits))
        pooled_scores.append(pooled_scores_of(cohort, folder, by_method, weights, catalog))

    table = pd.concat(scores)
    write_table(
        out.predictions, limits_as_bounds(pd.concat(predictions), cohort.description.bounds)
    )
    write_table(out.scores, table)
    judged = verdicts.judge(
        pd.concat(pooled_scores, ignore_index=True), settings.false_discovery_rate
    )
    # Where the tissue tells nothing, a lead over it would be a lead over a constant.
    with_tissues = table[table.drug.isin(judged.drug[judged.tissue_r.notna()])]
    over_tissues = over_tissue(with_tissues, settings.confidence_level)
    ceilings = agreement_table(cohort.description.agreements)
    whole = pd.DataFrame(summary).merge(over_tissues, "left")
    whole = whole.merge(judged[["drug", "method", *verdicts.COLUMNS]]).merge(ceilings, "left")
    # Later columns go last, for programs that read the table by position.
    whole = whole.merge(judged[["drug", "method", *verdicts.FURTHER_COLUMNS]])
    whole = whole.merge(beyond_other_drugs(cohort, predicted, weights, catalog))
    write_table(out.summary, whole[[*whole.columns.drop(OF_CENSORING), *OF_CENSORING]])
    _keep_with_models(judged, catalog)
    effects = write_associations(out, settings, cohort, catalog.folders())
    leading = judged[judged.method == lead_method(settings)]
    predictable = set(leading.drug[leading.verdict == Verdict.PREDICTABLE])
    write_leads(out, settings, cohort, predictable, effects)
    empty = pd.DataFrame(columns=["drug", "method", "mu_step", "mu", "tau", "inner_r", "inner_mse"])
    write_table(out.tuning, pd.concat(tuning) if tuning else empty)
    if failed := int((~table.converged).sum()):
        log.warning(
            "Warning: %d of %d fits did not converge; see %s.", failed, len(table), out.scores
        )


def _keep_with_models(judged: pd.DataFrame, catalog: FitCatalog) -> None:
    folders = {drug.label: folder for folder, drug in catalog.description.drugs.items()}
    entries = [
        (row.drug, row.method, catalog.fit_settings(folders[row.drug], row.method), row.verdict)
        for row in judged.itertuples()
    ]
    write_verdicts(catalog.out.verdicts, entries)


def _predictions(
    fits: list[StoredFit], cohort: FoldedCohort, folder: str, lines: np.ndarray, shifts: np.ndarray
) -> pd.DataFrame:
    """Return the rows of predictions.tsv for the held-out `lines`, which have these `shifts`."""
    predicted = np.concatenate([fit.predicted for fit in fits])
    if not cohort.classes:  # the fits saw the responses without their shifts
        predicted = predicted + shifts
    half_width = np.concatenate([fit.half_widths for fit in fits])
    columns = {
        "drug": fits[0].drug,
        "fold": np.repeat([fit.fold for fit in fits], [len(fit.predicted) for fit in fits]),
        "method": fits[0].method,
        "cell_line": cohort.lines[lines],
        "observed": cohort.responses[folder][lines],
        "predicted": predicted,
        "lower": predicted - half_width,
        "upper": predicted + half_width,
        "tissue": cohort.tissues[lines],
        "batch_shift": shifts if cohort.relations.has_batches else np.nan,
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
