"""Each sample's drugs, from the most promising down."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drugscreen.cohort.drugs import targets
from drugscreen.cohort.stored import FeatureKind
from drugscreen.core.notes import Code, Note, notes_record, some, warning
from drugscreen.evaluate.pooled import pooled_scores_of
from drugscreen.evaluate.verdicts import judge, kernel_weights
from drugscreen.models.ensemble.regressions import largest
from drugscreen.models.model import Model
from drugscreen.models.stored import SHOWN_TO_WORK, StoredFit
from drugscreen.samples.advice import LEAST_R, Advice, Screened, advise, least_effects, sign_of
from drugscreen.samples.context import (
    many_contributions,
    pathway_table,
    sample_tissues,
    similar_lines,
    tissue_means,
)
from drugscreen.samples.fitting import BULK, RankingModels
from drugscreen.samples.predict import predict_with
from drugscreen.samples.prepared import PreparedSamples
from drugscreen.settings import Settings
from drugscreen.settings.keys import CELL_LINE
from drugscreen.store.files import read_npz, write_json, write_npz
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table, write_table

log = logging.getLogger(__name__)

_DRUG_COLUMNS = ["drug", "r", "r_lower", "r_upper", "q", "verdict"]

_LISTED_GENES = 8  # for each sample and drug
_BATCH = 128  # pairs of a sample and a drug that share a pass over the training lines

_DIGITS = 4  # of a response; more would only be noise
_RANKING_COLUMNS = [
    "cell_line", "drug", "rank", "score", "percentile", "percentile_lower", "percentile_upper",
    "target", "pathway", "r", "verdict", "reliable", "predicted", "lower", "upper",
    "screened_as", "observed", "observed_percentile", "outside_training", "harmonized",
    "uses_cohort", "converged", "recommended", "advice", "effect", "least_effect", "median",
    "tissue", "tissue_from", "tissue_predicted", "tissue_percentile",
]  # fmt: skip
# These were measured on the screened lines, and hold only for samples like them.
_LIMITS = ["lower", "upper", "percentile_lower", "percentile_upper"]
_PERCENTILES = ["percentile", "tissue_percentile", "observed_percentile"]


def judge_drugs(out: Layout, settings: Settings) -> None:
    """Score each drug's held-out predictions, and store whether it is reliable enough to rank."""
    models = RankingModels(out, settings)
    cohort, catalog = models.cohort, models.catalog
    weights = kernel_weights(cohort.expression, cohort.kinds, settings.max_missing_expression)
    weights = weights.astype(np.float32)
    predicted, half_widths = np.full((2, len(models.drug_ids), len(cohort.lines)), np.nan)
    scores, converged = [], []
    for j, drug_id in enumerate(models.drug_ids):
        fits = [models.of_fold(fold, drug_id, BULK) for fold in (0, *catalog.folds)]
        for fit in fits[1:]:
            lines = models.folds.of_lines == fit.fold
            predicted[j, lines], half_widths[j, lines] = fit.predicted, fit.half_widths
        converged.append(all(fit.converged for fit in fits))
        by_method = {models.method: predicted[j : j + 1]}  # of its one repeat
        scores.append(
            pooled_scores_of(cohort, drug_id, by_method, weights, catalog, verdict_only=True)
        )

    drugs = judge(pd.concat(scores, ignore_index=True), settings.false_discovery_rate)[
        _DRUG_COLUMNS
    ]
    is_reliable = drugs.verdict.isin(SHOWN_TO_WORK) & (drugs.r >= LEAST_R)
    write_table(out.ranking.drugs, drugs.assign(reliable=is_reliable, converged=converged))
    write_npz(out.ranking.held_out, {"predicted": predicted, "half_widths": half_widths})


@dataclass(frozen=True)
class Predictions:
    """Predictions and their intervals, as drugs × samples."""

    predicted: np.ndarray
    half_widths: np.ndarray  # on the scale of the held-out lines'
    widened: np.ndarray  # those of the intervals, which are wider for extreme predictions
    tissue_predicted: np.ndarray
    tissue_percentile: np.ndarray
    genes: pd.DataFrame  # that moved each most
    converged: np.ndarray  # for each drug, whether all the models that were used did


def _predict_samples(
    models: RankingModels, screens: list[Screened], samples: PreparedSamples, tissues: np.ndarray
) -> Predictions:
    """Predict each sample without any line that it may be: by the models, and by its tissue."""
    values, sheet = samples.values_of(models.columns), samples.sheet
    predicted, half_widths, widened = np.full((3, len(screens), len(values)), np.nan)
    by_tissue = np.full((2, len(screens), len(values)), np.nan)
    features, moved, converged = pd.Index(models.cohort.genes), [], np.ones(len(screens), bool)
    has_values = ~np.isnan(values).all(axis=1)  # or else the training mean would pose as theirs
    for hold_out, rows in models.hold_outs(samples, np.flatnonzero(has_values)):
        of_lines = np.where(models.held_lines(hold_out), "", models.cohort.tissues)
        by_tissue[:, :, rows] = tissue_means(screens, of_lines, tissues[rows])
        for given, batch in _in_batches(models.without(hold_out), values[rows], features):
            shares = many_contributions([model for *_, model in batch], given)
            for (j, stored, model), of_genes in zip(batch, shares, strict=True):
                converged[j] &= stored.converged
                found = predict_with(model, given, sheet.only(rows))
                predicted[j, rows], half_widths[j, rows] = found.values, found.half_widths
                widened[j, rows] = found.widened
                of_genes[np.isnan(found.values)] = 0
                of_genes *= screens[j].sign / screens[j].spread
                genes = _genes_that_moved(model, given, of_genes, sheet.cell_line[rows])
                moved.append(genes.assign(drug=stored.drug))
    genes = pd.concat(moved)[["cell_line", "drug", "gene", "level", "shift"]]
    return Predictions(
        predicted, half_widths, widened, by_tissue[0], by_tissue[1], genes, converged
    )


def _in_batches(
    fits: Iterable[StoredFit], values: np.ndarray, features: pd.Index
) -> Iterator[tuple[np.ndarray, list[tuple[int, StoredFit, Model]]]]:
    """Yield the numbered fits a few at a time, with the samples' values of the genes they share."""
    batch: list[tuple[int, StoredFit, Model]] = []
    genes, given = None, values
    for j, stored in enumerate(fits):
        model = stored.model()
        if batch and (model.genes is not genes or len(batch) * len(values) >= _BATCH):
            yield given, batch
            batch = []
        if model.genes is not genes:
            genes, given = model.genes, values.take(features.get_indexer(model.genes), axis=1)
        batch.append((j, stored, model))
    yield given, batch


def _genes_that_moved(
    model: Model, given: np.ndarray, shifts: np.ndarray, names: np.ndarray
) -> pd.DataFrame:
    """Return each sample's most influential genes: their `level`, and the score's `shift`.

    Both are in standard deviations.
    """
    top = np.array([_largest_first(sizes) for sizes in np.abs(shifts)])
    levels = (np.take_along_axis(given, top, axis=1) - model.center[top]) / model.scale[top]
    table = pd.DataFrame(
        {
            "cell_line": np.repeat(names, top.shape[1]),
            "gene": model.genes[top].ravel(),
            "level": levels.ravel().round(2),
            "shift": np.take_along_axis(shifts, top, axis=1).ravel().round(3),
        }
    )
    return table[table["shift"] != 0]


def _largest_first(sizes: np.ndarray) -> np.ndarray:
    top = largest(sizes, _LISTED_GENES)
    return top[np.argsort(-sizes[top], kind="stable")]


def rank_drugs(out: Layout, settings: Settings) -> None:
    """Predict every drug for each sample, and write the ranking and its supporting tables."""
    models, samples = RankingModels(out, settings), PreparedSamples.read(out.transfer.samples)
    cohort, names = models.cohort, samples.sheet.cell_line
    drugs, screens = read_table(out.ranking.drugs), _screened_drugs(models)
    known = targets(out, settings, list(drugs.drug))
    drugs[["target", "pathway"]] = [known.get(drug, ("", "")) for drug in drugs.drug]
    similar = _similar_lines(models, samples)
    tissues = sample_tissues(names, samples.sheet.tissue, cohort.tissues, similar)
    found = _predict_samples(models, screens, samples, tissues.tissue.to_numpy(str))
    drugs["converged"] &= found.converged

    least = least_effects(cohort.responses, cohort.description.measure)
    table = pd.concat(
        _rows(screens[j], found, j, samples.partner, least[drug_id]).assign(drug=drug)
        for j, (drug_id, drug) in enumerate(zip(models.drug_ids, drugs.drug, strict=True))
    )
    table = table.join(_about_samples(samples, cohort.lines).join(tissues))
    table = table.reset_index(names="sample").merge(drugs).dropna(subset="predicted")
    are_cell_lines = settings.sample_kind == CELL_LINE
    table = _in_order(table, are_cell_lines)
    table.loc[table.outside_training, _LIMITS] = np.nan

    reliable = drugs.reliable.to_numpy()
    scores = np.array(
        [screened.score(row) for screened, row in zip(screens, found.predicted, strict=True)]
    )
    of_lines = np.array([screened.score(screened.predicted) for screened in screens])
    pathways = pathway_table(
        names, scores[reliable], of_lines[reliable], [*drugs.pathway[reliable]]
    )

    if not are_cell_lines:
        table[_LIMITS + _PERCENTILES] = np.nan
        pathways = pathways.assign(percentile=np.nan, stands_out=False)

    notes = _cautions(drugs, names[np.isnan(found.predicted).any(axis=0)].tolist())
    write_table(out.ranking.table, table.round({"score": 3, "r": 3})[_RANKING_COLUMNS])
    write_table(out.ranking.genes, found.genes)
    write_table(out.ranking.pathways, pathways)
    write_table(out.ranking.similar_lines, similar)
    write_json(out.ranking.notes, notes_record(notes + samples.notes))
    for note in notes:
        log.warning(note)


def _screened_drugs(models: RankingModels) -> list[Screened]:
    """Return each drug's measured and held-out predicted responses in the screened lines."""
    held_out, cohort = read_npz(models.out.ranking.held_out), models.cohort
    sign = sign_of(cohort.description.measure)
    by_drug = zip(models.drug_ids, held_out["predicted"], held_out["half_widths"], strict=True)
    return [
        Screened(cohort.responses[drug_id], predicted, widths, sign)
        for drug_id, predicted, widths in by_drug
    ]


def _similar_lines(models: RankingModels, samples: PreparedSamples) -> pd.DataFrame:
    cohort = models.cohort
    lines = pd.DataFrame({"similar_line": cohort.lines, "tissue": cohort.tissues})
    expressed = cohort.kinds == FeatureKind.EXPRESSION
    values = samples.values_of(models.columns)[:, expressed]
    return similar_lines(samples.sheet.cell_line, values, lines, cohort.expression[:, expressed])


def _about_samples(samples: PreparedSamples, lines: np.ndarray) -> pd.DataFrame:
    sheet = samples.sheet
    columns = {
        "cell_line": sheet.cell_line,
        "screened_as": np.where(samples.partner >= 0, lines[samples.partner], ""),
        "outside_training": sheet.outside_training,
        "harmonized": sheet.harmonized,
        "uses_cohort": sheet.uses_cohort,
    }
    return pd.DataFrame(columns)


def _rows(
    screened: Screened, found: Predictions, drug: int, partner: np.ndarray, least_effect: float
) -> pd.DataFrame:
    """Return one drug's figures, with a row for each sample. `partner` is its line, or −1."""
    predicted, widened = found.predicted[drug], found.widened[drug]
    observed = np.where(partner >= 0, screened.observed[partner], np.nan)
    expected, lowest, highest = screened.expected_percentile(
        predicted, found.half_widths[drug], widened
    )
    responses = {
        "predicted": predicted,
        "lower": predicted - widened,
        "upper": predicted + widened,
        "observed": observed,
        "effect": screened.effect(predicted),
        "least_effect": least_effect,
        "median": np.nanmedian(screened.observed),
        "tissue_predicted": found.tissue_predicted[drug],
    }
    percentiles = {
        "percentile": expected,
        "percentile_lower": lowest,
        "percentile_upper": highest,
        "observed_percentile": screened.percentile(observed),
        "tissue_percentile": found.tissue_percentile[drug],
    }
    decimals = _DIGITS - 1 - int(np.floor(np.log10(screened.spread)))
    return pd.DataFrame(
        {
            "score": screened.score(predicted),
            **{name: np.round(values, decimals) for name, values in responses.items()},
            **{name: values.round(1) for name, values in percentiles.items()},
        }
    )


def _in_order(table: pd.DataFrame, are_cell_lines: bool) -> pd.DataFrame:
    """Sort each sample's drugs, with the unreliable ones last, and add their rank and advice."""
    keys = ["sample", "reliable", "percentile", "score"]
    table = table.sort_values(keys, ascending=[True, False, False, False])
    table["rank"] = 1 + table.groupby("sample").cumcount()
    table["advice"] = advise(table, are_cell_lines)
    table["recommended"] = table.advice == Advice.TEST
    return table


def _cautions(drugs: pd.DataFrame, unranked: list[str]) -> list[Note]:
    notes = []
    if not drugs.reliable.any():
        text = (
            "no drug was shown to be predictable from these genes, so the order means nothing. "
            "Rank with a larger screen, such as response=gdsc2, or with more genes."
        )
        notes.append(warning(Code.VERDICT, text))
    if failed := drugs.drug[~drugs.converged].tolist():
        text = f"some fits of {some(failed)} did not converge; the column `converged` marks them."
        notes.append(warning(Code.UNCONVERGED, text))
    if unranked:
        text = (
            f"{some(unranked)} lack most of the genes that some or all drugs' models rest on, and "
            "those drugs are not ranked for them."
        )
        notes.append(warning(Code.MISSING_EXPRESSION, text))
    return notes
