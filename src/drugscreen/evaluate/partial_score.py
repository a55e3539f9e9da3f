"""What is left of a drug's cross-validated r once something else is known, such as the tissue."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from drugscreen.core.correlation import unit_rows
from drugscreen.evaluate.pooled_score import FEWEST_LINES, HeldOut, fisher_z, standard_error
from drugscreen.learn.metrics import residuals_given

_PERMUTATIONS = 100  # enough for a mean
_ONE_SIDED_5_PERCENT = float(special.ndtri(0.95))


@dataclass(frozen=True)
class PartialScore:
    """A partial correlation of predictions with responses. It is NaN if few lines are left."""

    r: float = np.nan
    is_significant: bool = False


@dataclass(frozen=True)
class PartialScorer:
    """A drug's held-out lines, with what a model predicts for them when responses are permuted.

    A line is missing from the mean of its own tissue that its model learnt, and its neighbours'
    models have it. So even noise has a partial r below 0, and the permutations show how far.
    """

    held_out: HeldOut
    predicted: np.ndarray  # tested units × permutations
    observed: np.ndarray

    @classmethod
    def of(cls, held_out: HeldOut, weights: np.ndarray, seed: int) -> Self:
        """Permute the responses through a model of these weights, which are `kernel_weights`."""
        Y = held_out.permutations(seed, _PERMUTATIONS)
        observed = held_out.of_tested.independent(Y[held_out.tested])
        return cls(held_out, held_out.stand_in(weights, Y), observed)

    def beyond(self, known: np.ndarray, predicted: np.ndarray) -> PartialScore:
        """Score the tested lines' predictions, given the batches and the columns `known`.

        `known` has a row for each tested unit.
        """
        held_out, relations = self.held_out, self.held_out.of_tested
        all_predicted = np.c_[held_out.unit_deviations(predicted), self.predicted]
        all_observed = np.c_[relations.independent(held_out.y[held_out.tested]), self.observed]
        known = np.c_[known, relations.batch_shares()]
        left, rank = residuals_given(known, np.c_[all_predicted, all_observed])
        if (lines := len(left) - rank + 1) < FEWEST_LINES:
            return PartialScore()
        of_predicted, of_observed = np.split(unit_rows(left.T), 2)
        r, *by_chance = (of_predicted * of_observed).sum(axis=1)
        # The bias comes from the noise, so it fades as the model explains more.
        bias = fisher_z(np.array(by_chance)).mean() * (1 - max(r, 0) ** 2) if r else 0
        is_significant = fisher_z(r) > _ONE_SIDED_5_PERCENT * standard_error(lines)
        return PartialScore(float(np.tanh(fisher_z(r) - bias)), bool(is_significant))
