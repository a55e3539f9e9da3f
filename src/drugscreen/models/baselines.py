"""The baselines: ridge on the selected genes and on all, and the tissue's mean."""

import numpy as np

from drugscreen.core.statistics import pearson
from drugscreen.models.model import Fit
from drugscreen.models.training import Panel, Training, with_intervals
from drugscreen.settings import Settings

_BATCH = 32  # drugs that share their passes over the genes


def fit_ridge(training: Training) -> Fit:
    """Fit ridge regression to the top genes, at the run's λ."""
    design = training.design()
    A, y = design.data.A, design.data.y
    penalty = 2 * len(y) * training.settings.lam
    if A.shape[1] > len(A):
        return design.fit(A.T @ np.linalg.solve(A @ A.T + penalty * np.eye(len(A)), y))
    return design.fit(np.linalg.solve(A.T @ A + penalty * np.eye(A.shape[1]), A.T @ y))


def fit_ridge_tuned(training: Training) -> Fit:
    """Fit ridge regression to all genes, at the penalty of least leave-one-out error."""
    settings, (panel, y) = training.settings, training.pooled()
    # Batches are fixed, so a drug's numbers never depend on which are run.
    batch, place = divmod(training.column if panel is training.panel else 0, _BATCH)
    grid = settings.ridge_min, settings.ridge_max, settings.n_ridge
    fits = panel.once(f"ridges {grid} {batch}", lambda: _fit_batch(panel, batch, settings))
    model, residuals = fits[place]

    known = ~np.isnan(y)
    level, limit = settings.interval_level, settings.max_missing_expression
    held_out = y - residuals + panel.mean_shifts(y[:, None])[:, 0]
    held_out, residuals = held_out[known], residuals[known]
    widths = panel.widths(limit, level).sized(held_out, residuals, training.tissues, level)
    return with_intervals(model, training, widths, residuals, held_out)


def _fit_batch(panel: Panel, batch: int, settings: Settings) -> list[tuple[Fit, np.ndarray]]:
    """Return each drug's model, and its residuals when a line's whole group is left out."""
    Y = panel.Y[:, batch * _BATCH : (batch + 1) * _BATCH]
    genes, spectrum = panel.linear(settings.max_missing_expression)
    relative = np.geomspace(settings.ridge_min, settings.ridge_max, settings.n_ridge)
    penalties = len(genes.genes) * relative
    chosen = spectrum.best_penalties(Y, penalties, panel.tuning_groups)
    duals, residuals = np.empty((2, *Y.T.shape))
    for j, (best, _) in enumerate(chosen):
        duals[j], residuals[j] = spectrum.fit(Y[:, j], penalties[best], panel.groups)
    coefs = duals @ genes.Z / genes.scale

    fits = []
    for j, (best, left_out) in enumerate(chosen):
        y = Y[:, j]
        known = ~np.isnan(y)
        details = {
            "penalty": float(penalties[best]),
            "penalty_on_edge": best in (0, len(relative) - 1),
            "inner_r": float(pearson((y - left_out)[known], y[known])),
        }
        model = Fit(
            genes=genes.genes,
            coef=coefs[j],
            center=genes.center,
            scale=genes.scale,
            intercept=spectrum.intercept(y, duals[j]),
            details=details,
        )
        fits.append((model, residuals[j]))
    return fits


def fit_tissue_mean(training: Training) -> Fit:
    """Fit the mean response of each tissue."""
    y, tissues, none = training.y, training.tissues, np.empty(0)
    known = sorted(set(tissues.tolist()) - {""})
    offsets = {tissue: float(y[tissues == tissue].mean() - y.mean()) for tissue in known}
    return Fit(np.empty(0, int), none, none, none, float(y.mean()), offsets)
