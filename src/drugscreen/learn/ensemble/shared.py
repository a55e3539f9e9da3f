"""The ensemble's work on one fold that all its drugs share."""

import numpy as np

from drugscreen.learn.ensemble.borrowing import Borrowing
from drugscreen.learn.ensemble.members import Members
from drugscreen.learn.ensemble.model import Basis, skew_corrected
from drugscreen.learn.numerics import constants
from drugscreen.learn.numerics.blend import Blend
from drugscreen.learn.numerics.columns import fill
from drugscreen.learn.numerics.conformal import Widths
from drugscreen.learn.numerics.predictors import Predictors
from drugscreen.learn.panel import Panel
from saddlenet.scaling import standardize_columns


class SharedWork:
    """What all drugs of a fold share. Arrays have a column for each drug, in standard units."""

    def __init__(self, panel: Panel, max_missing: float, level: float) -> None:
        self.genes = genes = panel.scaled(max_missing, np.float32)
        predictors = Predictors.of(genes.Z, genes.scale, panel.kinds[genes.genes])
        self.basis = Basis(np.arange(len(genes.genes)), genes.center, genes.scale, predictors)
        Y, self.mean, self.unit = standardize_columns(panel.Y)
        self.Y = Y

        self.groups = panel.groups
        self.penalties = predictors.penalties(fill(Y), panel.tuning_groups)
        complete, residuals = completed(predictors, Y, self.penalties, panel.groups)
        self.members = Members(predictors, complete, panel.tuning_groups)

        # The dense models' held-out predictions; `held_out_with` adds a drug's single effects.
        held_out, self.borrowed = Y - residuals, None
        if panel.reference:
            self.borrowed = Borrowing(panel, panel.reference, genes, Y, held_out, max_missing)
            held_out += self.borrowed.shares * (self.borrowed.held_out - held_out)

        self._before_skew = held_out
        limit = constants.MAX_SKEWNESS
        self.skew = constants.SKEW_CORRECTION * np.clip(np.nanmean(Y**3, axis=0), -limit, limit)
        corrected = skew_corrected(held_out, self.skew)
        self.skew_shift = np.nanmean(corrected - held_out, axis=0)  # taken off, to keep the mean
        self.held_out = corrected - self.skew_shift
        self.mean_shifts = panel.mean_shifts(Y) * panel.has_families  # small for single lines
        self.widths = Widths.pooled(
            self.held_out + self.mean_shifts, Y - self.held_out, panel.tissues, level
        )

    def held_out_with(self, drug: int, blend: Blend) -> np.ndarray:
        """Return a drug's held-out predictions, with what a blend's single effects add.

        The kernel is linear in the response, so they add the part of them that it would miss.
        """
        predictors = self.basis.predictors
        sparse = constants.SINGLE_EFFECTS_CREDIT * blend.sparse_part(predictors.Z)
        sparse[np.isnan(self.Y[:, drug])] = np.nan
        _, added = predictors.spectrum.fit(sparse, self.penalties[drug], self.groups)
        total = self._before_skew[:, drug] + added
        return skew_corrected(total, self.skew[drug]) - self.skew_shift[drug]


def completed(
    predictors: Predictors, Y: np.ndarray, penalties: np.ndarray, groups: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return standardised responses with no gaps, and kernel ridge's held-out residuals.

    A missing response is its prediction, plus the residual that the other drugs suggest.
    """
    spectrum = predictors.spectrum
    fitted, residuals = np.empty((2, *Y.shape))
    for j, penalty in enumerate(penalties):
        duals, residuals[:, j] = spectrum.fit(Y[:, j], penalty, groups)
        fitted[:, j] = spectrum.kernel @ duals + spectrum.intercept(Y[:, j], duals)
    relative, _, sizes = standardize_columns(residuals)
    return np.where(np.isnan(Y), fitted + fill(relative) * sizes, Y), residuals
