"""Sparse, dense and across-drug models, averaged; and the same again on a reference screen."""

from typing import Any

import numpy as np

from drugscreen.learn.ensemble.borrowing import Borrowing
from drugscreen.learn.ensemble.members import Members
from drugscreen.learn.ensemble.model import Basis, Ensemble, bent
from drugscreen.learn.numerics.blend import Blend, Samples
from drugscreen.learn.numerics.columns import fill, standardised
from drugscreen.learn.numerics.conformal import Widths
from drugscreen.learn.numerics.single_effects import Effects
from drugscreen.learn.panel import Panel
from drugscreen.learn.training import Fit, Training
from saddlenet.checks import warn_unconverged

_BEND = 0.15  # for each unit of a response's skewness
_LISTED = 50  # genes


class _Fold:
    """What all drugs share. Responses are standardised here."""

    def __init__(self, panel: Panel, max_missing: float, level: float) -> None:
        self.genes = genes = panel.scaled(max_missing, np.float32)
        samples = Samples.of(genes.Z, genes.scale, panel.kinds[genes.genes])
        self.basis = Basis(np.arange(len(genes.genes)), genes.center, genes.scale, samples)
        self.Y, self.mean, self.unit = standardised(panel.Y)
        Y, spectrum = self.Y, samples.spectrum

        # A missing response is its dense prediction, plus the residual that other drugs suggest.
        expected, residuals = np.empty((2, *Y.shape))
        for j, penalty in enumerate(samples.penalties(fill(Y))):
            duals, residuals[:, j] = spectrum.fit(Y[:, j], penalty, panel.groups)
            expected[:, j] = spectrum.kernel @ duals + spectrum.intercept(Y[:, j], duals)
        relative, _, sizes = standardised(residuals)
        self.members = Members(samples, np.where(np.isnan(Y), expected + fill(relative) * sizes, Y))

        # The dense models' held-out predictions stand in for the ensemble's, and err a little more.
        held_out, self.borrowed = Y - residuals, None
        if panel.reference:
            self.borrowed = Borrowing(panel, panel.reference, genes, Y, held_out, max_missing)
            held_out += self.borrowed.shares * (self.borrowed.held_out - held_out)
        self.bend = _BEND * np.clip(np.nanmean(Y**3, axis=0), -3, 3)
        self.lift = np.nanmean(bent(held_out, self.bend) - held_out, axis=0)
        self.held_out = bent(held_out, self.bend) - self.lift
        self.widths = Widths.pooled(self.held_out, Y - self.held_out, panel.tissues, level)


def fit(training: Training) -> Fit:
    settings, panel, j = training.settings, training.whole(), training.column
    limit, level = settings.max_missing_expression, settings.interval_level
    fold = panel.once("ensemble", lambda: _Fold(panel, limit, level))
    known, genes = ~np.isnan(fold.Y[:, j]), fold.genes

    own, candidates, effects = fold.members.fit(j)
    share = float(fold.borrowed.shares[j]) if fold.borrowed else 0.0
    parts = [(fold.basis, _part(own, 1 - share))]
    if fold.borrowed and share:
        theirs, _, more = fold.borrowed.members.fit(j)
        # Our lines are not a random sample of the reference's.
        theirs.constant -= fold.borrowed.basis.predict(theirs, fold.borrowed.values)[known].mean()
        parts.append((fold.borrowed.basis, _part(theirs, share)))
        effects += more
    if not all(found.converged for found in effects):
        warn_unconverged("The single effects did not settle.")

    unit, weights = float(fold.unit[j]), np.zeros(len(genes.genes))
    for basis, blend in parts:
        weights[basis.columns] += basis.samples.slopes(blend)
    intercept = float(fold.mean[j] - unit * fold.lift[j])
    held_out = fold.mean[j] + unit * fold.held_out[known, j]
    widths = fold.widths.sized(held_out, training.y - held_out, training.tissues, level)
    details = {"reference_share": share, **_listed(genes.genes, candidates, effects[0])}
    linear = genes.genes, unit * weights / genes.scale, genes.center, genes.scale, intercept
    model = Ensemble(*linear, details=details, parts=tuple(parts), unit=unit, bend=fold.bend[j])
    return model.within(widths)


def _part(blend: Blend, share: float) -> Blend:
    part = Blend(0 * blend.duals)
    part.add(blend, share)
    return part


def _listed(genes: np.ndarray, candidates: np.ndarray, effects: Effects) -> dict[str, Any]:
    """The genes likeliest to have an effect, of any shape. They are the cohort's columns."""
    columns, place = np.unique(candidates % len(genes), return_inverse=True)
    by_gene = np.eye(len(columns))[place]
    inclusion = 1 - np.prod(1 - np.minimum(effects.shares @ by_gene, 1), axis=0)
    top = np.argsort(-inclusion, kind="stable")[:_LISTED]
    return {
        "top_genes": genes[columns[top]],
        "top_inclusion": inclusion[top],
        "top_mean": (effects.mean @ by_gene)[top],
        "top_sd": np.sqrt(effects.variance @ by_gene)[top],
    }
