"""The Bayesian elastic net on all genes, with λ, μ and τ chosen by the evidence."""

import numpy as np

from drugscreen.learn.intervals import with_intervals
from drugscreen.learn.metrics import conformal_half_width, pearson
from drugscreen.learn.models import Fit
from drugscreen.learn.numerics.conformal import Widths
from drugscreen.learn.numerics.kernel_ridge import Spectrum
from drugscreen.learn.panel import Panel, Scaled
from drugscreen.learn.training import Training
from saddlenet.evidence.fitting import Evidence, EvidenceFit
from saddlenet.scaling import standardize_columns


def fit(training: Training) -> Fit:
    """Fit all genes with no grid and no inner folds, and size the intervals by leave-one-out."""
    settings, (panel, y) = training.settings, training.pooled()
    if np.isnan(y).any():  # only drugs with the same lines can share a decomposition
        panel = training.alone()
    genes, evidence = panel.once(
        "evidence", lambda: _decomposed(panel, settings.max_missing_expression)
    )
    standardised, (mean,), (scale,) = standardize_columns(training.y[:, None])
    found = evidence.fit(standardised[:, 0])

    residuals = scale * _held_out_residuals(genes.Z, standardised[:, 0], found, training.groups)
    held_out = training.y - residuals
    details = {
        "lam": found.lam,
        "mu": found.mu,
        "tau": found.tau,
        "inner_r": float(pearson(held_out, training.y)),
    }
    model = Fit(
        genes=genes.genes,
        coef=found.mean * scale / genes.scale,
        center=genes.center,
        scale=genes.scale,
        intercept=float(mean),
        details=details,
    )
    widths = Widths.constant(held_out, conformal_half_width(residuals, settings.interval_level))
    return with_intervals(model, training, widths, residuals, held_out)


def _decomposed(panel: Panel, max_missing: float) -> tuple[Scaled, Evidence]:
    genes = panel.scaled(max_missing, np.float32)
    return genes, Evidence(genes.Z)


def _held_out_residuals(
    Z: np.ndarray, y: np.ndarray, found: EvidenceFit, groups: np.ndarray
) -> np.ndarray:
    """Return each line's residual when its group is left out, with the priors taken as normal."""
    if not y.any():
        return y
    weighted = Z * np.sqrt(found.site_variance).astype(Z.dtype)
    beyond_the_prior = y - Z @ found.site_mean.astype(Z.dtype)
    return Spectrum.of(weighted @ weighted.T).fit(beyond_the_prior, len(y) / found.tau, groups)[1]
