"""Our lines' responses to the reference's drugs: as it measured them, and as it predicts them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from drugscreen.cohort.reference import Reference
from drugscreen.core.correlation import unit_rows
from drugscreen.core.missing import mean_of_present
from drugscreen.evaluate.reference.genes import FEWEST_REFERENCE_LINES
from drugscreen.learn.ensemble.borrowing import clipped_and_filled, reference_basis
from drugscreen.learn.ensemble.plain_member import plain_fits
from drugscreen.learn.panel import scaled
from saddlenet.scaling import standardize_columns

_SAME_MEASURE = 0.95  # the r with the plain mean, above which another measure adds nothing
_LEAST_EVENNESS = 1 / 3  # about the share of the drugs that a general measure must rest on


@dataclass(frozen=True)
class ReferenceResponses:
    """Our lines × the reference's drugs, in each drug's standard deviations.

    A line that the reference lacks has NaN in `measured`. A drug that it has in too few other
    lines has NaN in `predicted`.
    """

    drugs: np.ndarray
    measured: np.ndarray
    predicted: np.ndarray  # from expression, by models that saw none of our lines
    converged: np.ndarray  # whether each drug's model did
    general: np.ndarray  # the drugs' weights, with a column for each measure of general sensitivity

    @classmethod
    def of(cls, reference: Reference, expression: np.ndarray, max_missing: float) -> Self:
        """Look up and predict the lines of this expression, which is the cohort's."""
        standardised, _, spreads = standardize_columns(reference.responses)
        complete = clipped_and_filled(standardised)
        measured = np.full((len(expression), len(reference.drugs)), np.nan)
        is_shared = (reference.partner >= 0) & ~np.isnan(standardised).all(axis=1)
        measured[reference.partner[is_shared]] = complete[is_shared]
        predicted, converged = _predicted(reference, expression, max_missing)
        return cls(reference.drugs, measured, predicted, converged, _general(complete, spreads))

    @cached_property
    def best(self) -> np.ndarray:
        """The measured responses, or for a line that the reference lacks, the predicted ones."""
        can_predict = not np.isnan(self.predicted).all()
        predicted = np.nan_to_num(self.predicted) if can_predict else self.predicted
        return np.where(np.isnan(self.measured), predicted, self.measured)

    def mean_prediction(self, names: list[str]) -> np.ndarray:
        """Return each line's mean prediction for these drugs, as for several entries of one."""
        return mean_of_present(self.predicted[:, np.isin(self.drugs, names)], axis=1)


def _predicted(
    reference: Reference, expression: np.ndarray, max_missing: float
) -> tuple[np.ndarray, np.ndarray]:
    lines = np.arange(len(expression))
    others = reference.without(lines)
    predicted = np.full((len(lines), len(others.drugs)), np.nan)
    converged = np.ones(len(others.drugs), bool)
    drugs = np.flatnonzero((~np.isnan(others.responses)).sum(axis=0) >= FEWEST_REFERENCE_LINES)
    if drugs.size:
        ours = scaled(expression, lines, max_missing, np.float32)
        basis, values = reference_basis(others, ours, max_missing), expression[:, ours.genes]
        fits = plain_fits(basis.predictors, others.responses[:, drugs])
        for drug, (blend, effects) in zip(drugs, fits, strict=True):
            predicted[:, drug], converged[drug] = basis.predict(blend, values), effects.converged
    return predicted, converged


def _general(responses: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    """Return the drugs' weights in their plain mean, their mean as measured, and their first axis.

    These differ if a screen has many inactive drugs, which vary little and vary together. One that
    is the plain mean again, or that rests on a few drugs, would only take away a pathway.
    """
    _, axes = np.linalg.eigh(responses.T @ responses)
    weights = np.c_[np.ones_like(spreads), spreads, axes[:, -1]]
    measures = unit_rows((responses @ weights).T)
    is_another = np.abs(measures @ measures[0]) < _SAME_MEASURE
    evenness = weights.sum(axis=0) ** 2 / (len(weights) * (weights**2).sum(axis=0))
    return weights[:, np.r_[True, (is_another & (evenness > _LEAST_EVENNESS))[1:]]]
