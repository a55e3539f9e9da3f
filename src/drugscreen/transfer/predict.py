"""Scoring new samples with stored models."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.genes import average_repeats, gene_names, tidy_genes
from drugscreen.cohort.lines import Side
from drugscreen.cohort.tissues import tissues_of
from drugscreen.errors import InputError, some
from drugscreen.learn.training import Fit
from drugscreen.readers.expression import read_expression
from drugscreen.readers.matrix import Matrix
from drugscreen.readers.options import Options
from drugscreen.transfer.models import fit_of

log = logging.getLogger(__name__)

_SHIFT, _STRETCH = 1.5, 3.0  # beyond these, in training standard deviations, scales differ


@dataclass(frozen=True)
class Prediction:
    table: pd.DataFrame
    missing: pd.DataFrame  # drug, method and gene, for each gene that the file lacks


def predict(
    models: list[dict[str, Any]],
    expression: Path,
    options: Options | None = None,
    already_log: bool = False,
) -> Prediction:
    """Models trained with `log_expression` take logs here too, unless `already_log`."""
    wanted = {gene for model in models for gene in fit_of(model).genes.tolist()}
    matrix, heading = _orient(read_expression(expression, options or Options()), wanted)
    # DepMap's first column numbers its sequencing runs, and its second names the lines.
    side = Side(matrix, min(matrix.columns, key=lambda heading: heading == "SequencingID"))
    tissue = tissues_of(side, side.names(), {})
    tables, missing, notes = [], [], list(matrix.notes)
    for take_log in sorted({model["log_expression"] for model in models}):
        genes = tidy_genes(matrix, take_log and not already_log, heading)
        lines, values, merged = average_repeats(side.names(), genes.values.T, "samples")
        # The hint on raw counts names a config key; the check of the scale speaks instead.
        notes += [note for note in genes.notes if "log_expression" not in note] + merged
        position, tissues = pd.Index(genes.names), [tissue[line] for line in lines]
        for model in (m for m in models if m["log_expression"] == take_log):
            fit = fit_of(model)
            where = position.get_indexer(fit.genes)
            given = np.where(where >= 0, values[:, where], np.nan).astype(float)
            tables.append(_score(model, fit, given, lines, tissues))
            missing += [(model["drug"], model["method"], gene) for gene in fit.genes[where < 0]]
            notes += _cautions(model, fit, given, where < 0, tissues)
    for note in notes:
        log.warning(note)
    return Prediction(pd.concat(tables), pd.DataFrame(missing, columns=["drug", "method", "gene"]))


def _orient(matrix: Matrix, wanted: set[str]) -> tuple[Matrix, str]:
    """The axis, and the labels on it, that name most of the models' genes."""
    found = [
        (len(wanted.intersection(gene_names(names))), turned, heading)
        for turned in matrix.orientations()
        for heading, names in turned.rows.items()
    ]
    count, turned, heading = max(found, key=lambda entry: entry[0])
    if not wanted and len(found) > 1 and not matrix.oriented:
        raise InputError(
            f"No model has genes to show which way {matrix.source} lies. Give --genes-in."
        )
    if wanted and not count:
        raise InputError(
            f"{matrix.source} has none of the models' genes, such as {some(sorted(wanted), 4)}. "
            f"Its rows are {some(next(iter(matrix.rows.values())), 4)}, and its columns "
            f"{some(next(iter(matrix.columns.values())), 4)}. Name the genes as in training."
        )
    return turned, heading


def _score(
    model: dict[str, Any], fit: Fit, given: np.ndarray, lines: list[str], tissues: list[str]
) -> pd.DataFrame:
    gaps = np.isnan(given).sum(axis=1)
    # With no gene at all, the training mean would pose as a prediction.
    predicted = np.where(gaps < max(len(fit.genes), 1), fit.predict(given, tissues), np.nan)
    half_width = fit.half_widths(predicted, tissues)
    columns = {"drug": model["drug"], "method": model["method"], "cell_line": lines}
    interval = {"lower": predicted - half_width, "upper": predicted + half_width}
    return pd.DataFrame(columns | {"predicted": predicted} | interval | {"genes_missing": gaps})


def _cautions(
    model: dict[str, Any], fit: Fit, given: np.ndarray, absent: np.ndarray, tissues: list[str]
) -> list[str]:
    found = []
    if not model["converged"]:
        found.append(model["warning"])
    if absent.any():
        weight = np.abs(fit.coef * fit.scale)
        heaviest = fit.genes[absent][np.argsort(-weight[absent])]
        found.append(
            f"{absent.sum()} of {len(absent)} genes are missing, with "
            f"{weight[absent].sum() / (weight.sum() or 1):.0%} of the model's weight, and count "
            f"as their training mean: {some(heaviest, 20)}. --missing lists all."
        )
    if fit.offsets and (unknown := sum(tissue not in fit.offsets for tissue in tissues)):
        found.append(
            f"{unknown} samples have no tissue seen in training, and get the overall mean."
        )
    z = ((given - fit.center) / fit.scale)[:, ~np.isnan(given).all(axis=0)]
    if z.size:
        shift = np.median(np.abs(np.nanmean(z, axis=0)))
        spread = np.median(np.nanstd(z, axis=0)) if len(z) >= 10 else 1.0
        if shift > _SHIFT or not 1 / _STRETCH < spread < _STRETCH:
            found.append(
                f"the data seem to be on another scale: the typical gene lies {shift:.1f} training "
                "standard deviations from its training mean"
                + (f", with {spread:.2g} times its spread" if len(z) >= 10 else "")
                + ". Normalise as in training, or the predictions will be off."
            )
    return [f"Warning: {model['drug']}, {model['method']}: {caution}" for caution in found]
