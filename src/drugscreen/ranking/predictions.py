"""Every drug's prediction for each sample, and the genes that moved it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drugscreen.learn.attribution import many_contributions
from drugscreen.learn.models import Model
from drugscreen.learn.numerics.predictors import largest
from drugscreen.learn.stored_fit import StoredFit
from drugscreen.ranking.by_tissue import tissue_means
from drugscreen.ranking.fitting import SharedCohort
from drugscreen.ranking.standing import Screened
from drugscreen.transfer.prepared import PreparedSamples

_LISTED_GENES = 8  # for each sample and drug
_BATCH = 128  # pairs of a sample and a drug that share a pass over the training lines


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


def predict_samples(
    shared: SharedCohort, screens: list[Screened], samples: PreparedSamples, tissues: np.ndarray
) -> Predictions:
    """Predict each sample without any line that it may be: by the models, and by its tissue."""
    values, sheet = samples.values_of(shared.columns), samples.sheet
    predicted, half_widths, widened = np.full((3, len(screens), len(values)), np.nan)
    by_tissue = np.full((2, len(screens), len(values)), np.nan)
    features, moved, converged = pd.Index(shared.cohort.genes), [], np.ones(len(screens), bool)
    has_values = ~np.isnan(values).all(axis=1)  # or else the training mean would pose as theirs
    for hold_out, rows in shared.hold_outs(samples, np.flatnonzero(has_values)):
        of_lines = np.where(shared.held_lines(hold_out), "", shared.cohort.tissues)
        by_tissue[:, :, rows] = tissue_means(screens, of_lines, tissues[rows])
        for given, batch in _in_batches(shared.models_for(hold_out), values[rows], features):
            shares = many_contributions([model for *_, model in batch], given)
            for (j, stored, model), of_genes in zip(batch, shares, strict=True):
                converged[j] &= stored.converged
                responses, classes = model.predict(given, sheet.tissue[rows]), sheet.tissue[rows]
                predicted[j, rows] = responses
                half_widths[j, rows] = model.half_widths(responses, classes)
                widened[j, rows] = model.half_widths_for_new_samples(responses, classes)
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
