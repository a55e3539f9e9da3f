"""Predicting new samples: with any one model, and with all those that `train` stored."""

import logging
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from drugscreen.cohort.censoring import limits_as_bounds
from drugscreen.cohort.genes import Matched
from drugscreen.core.notes import Code, InputError, Note, some, unknown, warning
from drugscreen.core.statistics import lists_by
from drugscreen.datasets.public import path_for
from drugscreen.models.model import Fit, Model
from drugscreen.models.stored import StoredFit, Verdict
from drugscreen.samples.harmonize import MODES
from drugscreen.samples.reading import Request, SampleSheet, read_samples
from drugscreen.samples.scales import projection
from drugscreen.samples.stored_models import (
    bounds_of,
    scales_of,
    training_expression_of,
    verdicts_of,
)
from drugscreen.settings import Options

log = logging.getLogger(__name__)

FILES = (
    "gene_info", "platform", "mutations", "copy_number", "aliases", "tissues", "bridge_expression"
)  # fmt: skip
LEAST_WEIGHT = 0.5  # of a model, that a sample's genes must have
_REPEATS = 3  # of one kind of warning


@dataclass(frozen=True)
class Prediction:
    """What `predict` gives: the predictions, and how the models' genes were found."""

    table: pd.DataFrame
    missing: pd.DataFrame  # drug, method and gene, for each gene that the file lacks
    matches: pd.DataFrame = field(default_factory=pd.DataFrame)  # gene, new_gene and match
    places: list[np.ndarray] = field(default_factory=list)  # see `projection`


def predict(
    models: list[StoredFit],
    expression: Path,
    options: Options | None = None,
    already_log: bool = False,
    harmonize: str = "auto",
    **paths: Path | None,
) -> Prediction:
    """Predict the samples of an expression file with stored models.

    `paths` may be any of FILES. Logarithms are taken if training took them, unless `already_log`.
    """
    if harmonize not in MODES:
        raise unknown("harmonize", harmonize, MODES)
    given = {key: path_for(key, path) for key, path in paths.items() if path}
    request = Request(options or Options(), harmonize, already_log, given)
    verdicts = verdicts_of(models)
    tables, missing, matches, places, cautions = [], [], [], [], []
    for form in sorted({model.expression_form for model in models}):
        fits = [(model, model.model()) for model in models if model.expression_form is form]
        training = training_expression_of(fits)
        used = list(dict.fromkeys(gene for _, fit in fits for gene in fit.genes.tolist()))
        samples = read_samples(expression, training, used, form, request, scales_of(fits))
        for note in samples.notes:
            log.warning(note)
        has_values = ~np.isnan(samples.values).all(axis=1)  # an empty column is no sample
        lacking = (samples.matches.match == Matched.MISSING).to_numpy()
        sheet = SampleSheet.of(samples)
        for model, fit in fits:
            where = samples.features.get_indexer(fit.genes)
            about = {"drug": model.drug, "method": model.method}
            table = predict_with(fit, samples.values[:, where], sheet).table(**about)
            _refuse_unmeasured(model, table[has_values], expression)
            tables.append(table.assign(verdict=verdicts[model.drug, model.method].value))
            missing.append(pd.DataFrame(about | {"gene": fit.genes[lacking[where]]}))
            cautions += _cautions(model, fit, lacking[where], samples.tissues)
        matches.append(samples.matches)
        if len(training.Z):
            places = projection([samples.harmonized.before, samples.harmonized.values], training)
    _log_a_few_of_each(cautions)
    _warn_of_verdicts(verdicts)
    return Prediction(
        table=limits_as_bounds(pd.concat(tables, ignore_index=True), bounds_of(models)),
        missing=pd.concat(missing, ignore_index=True),
        matches=pd.concat(matches, ignore_index=True),
        places=places,
    )


@dataclass(frozen=True)
class Predicted:
    """One model's predictions for some samples. One that lacks most of its genes gets NaN."""

    sheet: SampleSheet
    values: np.ndarray
    half_widths: np.ndarray  # as the held-out lines have them
    widened: np.ndarray  # those of the intervals, which are wider for extreme predictions
    genes_missing: np.ndarray
    weight_measured: np.ndarray

    def table(self, drug: str, method: str) -> pd.DataFrame:
        """Return the rows of predictions.tsv. A sample outside training gets no interval."""
        half_widths = np.where(self.sheet.outside_training, np.nan, self.widened)
        columns = {
            "drug": drug,
            "method": method,
            "cell_line": self.sheet.cell_line,
            "predicted": self.values,
            "lower": self.values - half_widths,
            "upper": self.values + half_widths,
            "genes_missing": self.genes_missing,
            "harmonized": self.sheet.harmonized,
            "outside_training": self.sheet.outside_training,
            "distance": self.sheet.distance,
            "weight_measured": self.weight_measured,
            "uses_cohort": self.sheet.uses_cohort,
        }
        return pd.DataFrame(columns)


def predict_with(model: Model, given: np.ndarray, sheet: SampleSheet) -> Predicted:
    """Predict new samples with one model. `given` has a column for each of its genes."""
    gaps, weight = np.isnan(given), model.gene_weights()
    weight_measured = (1 - gaps @ weight / (weight.sum() or 1)).clip(min=0).round(6)
    # Without most of the model's weight, the training mean would pose as a prediction.
    is_empty = (weight_measured < LEAST_WEIGHT) | (gaps.all(axis=1) & bool(len(model.genes)))
    values = np.where(is_empty, np.nan, model.predict(given, sheet.tissue))
    half_widths = model.half_widths(values, sheet.tissue)
    widened = model.half_widths_for_new_samples(values, sheet.tissue)
    return Predicted(sheet, values, half_widths, widened, gaps.sum(axis=1), weight_measured)


def _refuse_unmeasured(model: StoredFit, table: pd.DataFrame, path: Path) -> None:
    """Refuse samples that lack most of a model's weight. `table` has that model's predictions."""
    if len(lacking := table[table.weight_measured < LEAST_WEIGHT]):
        raise InputError(
            f"{path}: {some(lacking.cell_line)} lack most of what the model of {model.drug} "
            f"({model.method}) rests on: their genes have at most "
            f"{lacking.weight_measured.max():.0%} of its weight. Set `new_expression` to this file "
            "and run the target `transfer`, which trains on the genes that it has. If the genes "
            "only have other ids, give --gene-info; if training had mutations, --mutations."
        )


def _cautions(model: StoredFit, fit: Model, absent: np.ndarray, tissues: list[str]) -> list[Note]:
    found = {} if model.converged else {Code.UNCONVERGED: model.warning}
    if absent.any():
        weight = fit.gene_weights()
        heaviest = fit.genes[absent][np.argsort(-weight[absent])].tolist()
        found[Code.MISSING_EXPRESSION] = (
            f"{absent.sum()} of {len(absent)} genes are missing, with "
            f"{weight[absent].sum() / (weight.sum() or 1):.0%} of the model's weight, and count "
            f"as their training mean: {some(heaviest, 20)}. --missing lists all, and the target "
            "`transfer` trains without them."
        )
    offsets = fit.offsets if isinstance(fit, Fit) else {}
    if offsets and (strangers := sum(tissue not in offsets for tissue in tissues)):
        found[Code.TISSUES] = (
            f"{strangers} samples have no tissue seen in training, and get the overall mean."
        )
    return [warning(code, f"{model.drug}, {model.method}: {text}") for code, text in found.items()]


def _warn_of_verdicts(verdicts: dict[tuple[str, str], Verdict]) -> None:
    weak = (Verdict.TOO_FEW_LINES, Verdict.NO_SIGNAL)
    if unproven := [", ".join(model) for model, verdict in verdicts.items() if verdict in weak]:
        text = (
            f"{len(unproven)} of {len(verdicts)} models were not shown to predict held-out lines, "
            f"so do not rely on them: {some(unproven)}. The column `verdict` marks them."
        )
        log.warning(warning(Code.VERDICT, text))


def _log_a_few_of_each(notes: list[Note]) -> None:
    for alike in lists_by(lambda note: note.code, notes).values():
        for note in alike[:_REPEATS]:
            log.warning(note)
        if len(alike) > _REPEATS:
            log.warning("The like holds for %d more models.", len(alike) - _REPEATS)
