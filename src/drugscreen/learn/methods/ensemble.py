"""Sparse, dense and across-drug models, averaged; and the same again on a reference screen."""

from typing import Any

import numpy as np

from drugscreen.learn.ensemble.model import Ensemble
from drugscreen.learn.ensemble.shared import SharedWork
from drugscreen.learn.intervals import with_intervals
from drugscreen.learn.numerics.blend import Blend
from drugscreen.learn.numerics.single_effects import Effects
from drugscreen.learn.training import Training
from saddlenet.convergence import warn_unconverged

_LISTED = 50  # genes
_LEAST_FREEDOM = 0.5  # the share of the lines' degrees of freedom that is taken to be left


def fit(training: Training) -> Ensemble:
    """Fit the ensemble for one drug. Most of the work is shared with the fold's other drugs."""
    settings, panel, drug = training.settings, training.whole(), training.column
    limit, level = settings.max_missing_expression, settings.interval_level
    shared = panel.once("ensemble", lambda: SharedWork(panel, limit, level))
    genes, borrowed = shared.genes, shared.borrowed
    measured = ~np.isnan(shared.Y[:, drug])

    ours, candidates, effects = shared.members.fit(drug)
    share = float(borrowed.shares[drug]) if borrowed else 0.0
    parts = [(shared.basis, _scaled_by(ours, 1 - share))]
    slopes = (1 - share) * shared.members.slopes(drug, ours)
    if borrowed and share:
        theirs, _, their_effects = borrowed.members.fit(drug)
        # Our lines are not a random sample of the reference's.
        theirs.constant -= borrowed.basis.predict(theirs, borrowed.values)[measured].mean()
        parts.append((borrowed.basis, _scaled_by(theirs, share)))
        slopes[borrowed.basis.columns] += share * borrowed.members.slopes(drug, theirs)
        effects += their_effects
    if not all(found.converged for found in effects):
        warn_unconverged("The single effects did not settle.")

    mean, unit = shared.mean[drug], float(shared.unit[drug])
    model = Ensemble(
        genes=genes.genes,
        slopes=unit * slopes / genes.scale,
        center=genes.center,
        scale=genes.scale,
        intercept=float(mean - unit * shared.skew_shift[drug]),
        details={"reference_share": share, **_top_genes(genes.genes, candidates, effects[0])},
        parts=tuple(parts),
        unit=unit,
        skew=shared.skew[drug],
    )
    held_out = mean + unit * shared.held_out_with(drug, parts[0][1])[measured]
    # The single effects did see each line, and so flatter it by their degrees of freedom.
    freedom = (1 - share) * effects[0].degrees_of_freedom
    residuals = (training.y - held_out) / max(1 - freedom / measured.sum(), _LEAST_FREEDOM)
    held_out += unit * shared.mean_shifts[measured, drug]
    widths = shared.widths.sized(held_out, residuals, training.tissues, level)
    return with_intervals(model, training, widths, residuals, held_out)


def _scaled_by(blend: Blend, share: float) -> Blend:
    scaled = Blend(np.zeros_like(blend.duals))
    scaled.add(blend, share)
    return scaled


def _top_genes(genes: np.ndarray, candidates: np.ndarray, effects: Effects) -> dict[str, Any]:
    """Return the genes likeliest to have an effect, as the cohort's columns, and their effects."""
    inclusion = effects.inclusion
    top = np.argsort(-inclusion, kind="stable")[:_LISTED]
    return {
        "top_genes": genes[candidates[top]],
        "top_inclusion": inclusion[top],
        "top_mean": effects.mean[top],
        "top_sd": np.sqrt(effects.variance[top]),
    }
