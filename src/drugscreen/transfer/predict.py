"""Scoring new samples with stored models."""

import logging
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from drugscreen.errors import some, unknown
from drugscreen.learn.training import Fit
from drugscreen.readers.options import Options
from drugscreen.transfer.distance import projection
from drugscreen.transfer.harmonize import MODES
from drugscreen.transfer.models import Model, fit_of, landscape_of
from drugscreen.transfer.samples import Request, Samples, read_samples

log = logging.getLogger(__name__)

FILES = ("gene_info", "platform", "mutations", "copy_number", "aliases", "tissues")
_REPEATS = 3  # of one kind of warning


@dataclass(frozen=True)
class Prediction:
    table: pd.DataFrame
    missing: pd.DataFrame  # drug, method and gene, for each gene that the file lacks
    matches: pd.DataFrame = field(default_factory=pd.DataFrame)  # gene, new_gene and match
    places: list[np.ndarray] = field(default_factory=list)  # see `projection`


def predict(
    models: list[Model],
    expression: Path,
    options: Options | None = None,
    already_log: bool = False,
    harmonize: str = "auto",
    **paths: Path | None,
) -> Prediction:
    """`paths` may be any of FILES. Logs are taken if training did, unless `already_log`."""
    if harmonize not in MODES:
        raise unknown("harmonize", harmonize, MODES)
    given = {key: path for key, path in paths.items() if path}
    request = Request(options or Options(), harmonize, already_log, given)
    tables, missing, matches, places = [], [], [], []
    cautions: dict[str, list[str]] = defaultdict(list)
    for take_log in sorted({model["log_expression"] for model in models}):
        fits = [(model, fit_of(model)) for model in models if model["log_expression"] == take_log]
        training = landscape_of(fits)
        used = list(dict.fromkeys(gene for _, fit in fits for gene in fit.genes.tolist()))
        samples = read_samples(expression, training, used, take_log, request)
        for note in samples.notes:
            log.warning(note)
        lacking = (samples.matches.match == "missing").to_numpy()
        for model, fit in fits:
            where = samples.features.get_indexer(fit.genes)
            about = {"drug": model["drug"], "method": model["method"]}
            tables.append(score(about, fit, samples.values[:, where], Sheet.of(samples)))
            missing.append(pd.DataFrame(about | {"gene": fit.genes[lacking[where]]}))
            for kind, caution in _cautions(model, fit, lacking[where], samples.tissues).items():
                cautions[kind].append(f"Warning: {model['drug']}, {model['method']}: {caution}")
        matches.append(samples.matches)
        if len(training.Z):
            places = projection([samples.harmonized.before, samples.harmonized.values], training)
    for said in cautions.values():
        more = [f"The like holds for {len(said) - _REPEATS} more models."] * (len(said) > _REPEATS)
        for caution in said[:_REPEATS] + more:
            log.warning(caution)
    table, absent, matched = (pd.concat(t, ignore_index=True) for t in (tables, missing, matches))
    return Prediction(table, absent, matched, places)


@dataclass(frozen=True)
class Sheet:
    """What is known of each sample, whichever model scores it."""

    cell_line: np.ndarray
    tissue: np.ndarray
    harmonized: np.ndarray
    outside_training: np.ndarray
    distance: np.ndarray

    @classmethod
    def of(cls, samples: Samples) -> "Sheet":
        names, place = np.array(samples.names), samples.standing
        done = np.full(len(names), samples.harmonized.done)
        return cls(names, np.array(samples.tissues), done, place.outside, place.distance)

    def only(self, rows: np.ndarray) -> "Sheet":
        return replace(self, **{key: values[rows] for key, values in vars(self).items()})


def score(about: dict[str, str], fit: Fit, given: np.ndarray, sheet: Sheet) -> pd.DataFrame:
    """`given` has a column for each of the fit's genes."""
    gaps, weight = np.isnan(given), np.abs(fit.coef * fit.scale)
    # With no gene at all, the training mean would pose as a prediction.
    empty = gaps.all(axis=1) & bool(len(fit.genes))
    predicted = np.where(empty, np.nan, fit.predict(given, sheet.tissue))
    half_width = fit.half_widths(predicted, sheet.tissue)
    columns = {
        "cell_line": sheet.cell_line,
        "predicted": predicted,
        "lower": predicted - half_width,
        "upper": predicted + half_width,
        "genes_missing": gaps.sum(axis=1),
        "harmonized": sheet.harmonized,
        "outside_training": sheet.outside_training,
        "distance": sheet.distance,
        "weight_measured": (1 - gaps @ weight / (weight.sum() or 1)).round(6),
    }
    return pd.DataFrame(about | columns)


def _cautions(model: Model, fit: Fit, absent: np.ndarray, tissues: list[str]) -> dict[str, str]:
    found = {} if model["converged"] else {"convergence": model["warning"]}
    if absent.any():
        weight = np.abs(fit.coef * fit.scale)
        heaviest = fit.genes[absent][np.argsort(-weight[absent])].tolist()
        found["genes"] = (
            f"{absent.sum()} of {len(absent)} genes are missing, with "
            f"{weight[absent].sum() / (weight.sum() or 1):.0%} of the model's weight, and count "
            f"as their training mean: {some(heaviest, 20)}. --missing lists all, and the target "
            "`transfer` trains without them."
        )
    if fit.offsets and (strangers := sum(tissue not in fit.offsets for tissue in tissues)):
        found["tissues"] = (
            f"{strangers} samples have no tissue seen in training, and get the overall mean."
        )
    return found
