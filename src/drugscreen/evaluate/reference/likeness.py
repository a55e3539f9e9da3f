"""Which of the reference's drugs and pathways a drug resembles, beyond being toxic."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from drugscreen.core.correlation import unit_rows
from drugscreen.core.missing import mean_of_present
from drugscreen.core.relations import Relations
from drugscreen.evaluate.reference.responses import ReferenceResponses
from drugscreen.learn.metrics import residuals_given
from saddlenet.scaling import standardize_columns

CALL_P = 0.05  # for the most alike pathway, allowing for all that were tried
FEWEST_DRUGS = 10  # whose mean is general sensitivity, and not what they have in common
_FEWEST_LINES = 10
_MOST_ALIKE = 0.3  # the mean r among a screen's other drugs, above which they are of one kind
_PERMUTATIONS = 999
_NO_PATHWAY = re.compile(r"other\b.*|unclassified|unknown|misc\w*", re.IGNORECASE)


@dataclass(frozen=True)
class Likeness:
    """A drug's responses and those of the reference's drugs, with general sensitivity removed.

    The last axis of each array is the units in which the drug was measured.
    """

    response: np.ndarray  # before that removal
    ours: np.ndarray  # of length 1
    theirs: np.ndarray  # a row of length 1 for each of the reference's drugs
    removed: np.ndarray  # a row for each covariate
    measured_lines: int  # that the reference has measured, and not only predicted

    @classmethod
    def of(
        cls,
        y: np.ndarray,
        other_drugs: np.ndarray,
        reference: ReferenceResponses,
        relations: Relations,
    ) -> Self | None:
        """Set a drug beside the reference, or return None if it has too few lines for that.

        `y` must run the way that the reference does. `other_drugs` is lines × our other drugs.
        """
        best = reference.best
        lines = ~np.isnan(y) & ~np.isnan(best).any(axis=1)
        if (relations := relations.of(lines)).n_independent < _FEWEST_LINES:
            return None
        theirs, removed = relations.independent(best[lines]), relations.batch_shares()
        if len(reference.drugs) >= FEWEST_DRUGS:
            removed = np.c_[removed, theirs @ reference.general]
        others = standardize_columns(relations.independent(other_drugs[lines]))[0]
        removed = np.c_[removed, _own_general_sensitivity(others, removed)]
        response = relations.independent(y[lines])
        rows = unit_rows(residuals_given(removed, np.c_[response, theirs])[0].T)
        measured_lines = relations.of(~np.isnan(reference.measured[lines, 0])).n_units
        return (
            cls(response, rows[0], rows[1:], removed.T, measured_lines) if rows[0].any() else None
        )

    @property
    def r(self) -> np.ndarray:
        """The partial correlation with each of the reference's drugs."""
        return self.theirs @ self.ours

    def pathways(self, members: Mapping[str, list[int]], seed: int, sides: int = 1) -> pd.DataFrame:
        """Rank the pathways by the drug's r with the mean of their `members`, which are rows.

        p is the share of permutations in which any pathway does as well. Permuting the response is
        exact for noise, and permuting its residuals suits a merely toxic drug, so p is the larger
        of the two. If the screens' directions were guessed, `sides` is 2.
        """
        profiles = unit_rows(
            np.array([self.theirs[rows].mean(axis=0) for rows in members.values()])
        )
        r = profiles @ self.ours
        rng, as_good = np.random.default_rng(seed), np.zeros(len(r), int)
        for values in (self.response, self.ours):
            permuted = rng.permuted(np.tile(values, (_PERMUTATIONS, 1)), axis=1)
            left, _ = residuals_given(self.removed.T, permuted.T)
            best_by_chance = (unit_rows(left.T) @ profiles.T).max(axis=1)
            as_good = np.maximum(as_good, (best_by_chance >= r[:, None]).sum(axis=1))
        columns = {
            "pathway": list(members),
            "p": np.minimum(sides * (1 + as_good) / (1 + _PERMUTATIONS), 1),
            "r": r,
            "reference_drugs": list(map(len, members.values())),
        }
        table = pd.DataFrame(columns).sort_values("r", ascending=False, kind="stable")
        rank = np.arange(1, len(table) + 1)
        return table.assign(rank=rank, found=(rank == 1) & (table.p < CALL_P) & (table.r > 0))


def pathway_members(pathways: list[str]) -> dict[str, list[int]]:
    """Return the positions of each pathway's drugs. A drug may have several, parted by `;`."""
    members: dict[str, list[int]] = {}
    for position, listed in enumerate(pathways):
        for pathway in {name.strip() for name in listed.split(";")} - {""}:
            if not _NO_PATHWAY.fullmatch(pathway):
                members.setdefault(pathway, []).append(position)
    return dict(sorted(members.items()))


def _own_general_sensitivity(others: np.ndarray, removed: np.ndarray) -> np.ndarray:
    """Return the mean of our other standardised drugs as a column, or no column if it will not do.

    It shows general sensitivity as our own assay has it. But the mean of a few drugs, or of a
    series of analogues, is their mechanism.
    """
    count, none = others.shape[1], np.empty((len(others), 0))
    if count < FEWEST_DRUGS:
        return none
    left = unit_rows(residuals_given(removed, np.nan_to_num(others))[0].T)
    mean_r = ((left.sum(axis=0) ** 2).sum() - count) / (count * (count - 1))
    return none if mean_r > _MOST_ALIKE else np.nan_to_num(mean_of_present(others, axis=1))[:, None]
