"""A model's prediction intervals, for lines that are censored, related or in batches."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from drugscreen.learn.metrics import conformal_half_width
from drugscreen.learn.models import Model
from drugscreen.learn.numerics.conformal import Widths
from drugscreen.learn.training import Training

AnyModel = TypeVar("AnyModel", bound=Model)


def with_intervals(
    model: AnyModel, training: Training, widths: Widths, residuals: np.ndarray, held_out: np.ndarray
) -> AnyModel:
    """Return the model with these `widths`, grown where they would not hold as they are.

    They were sized on the `residuals` of the training lines' `held_out` predictions. A censored
    drug gets none if too few lines respond to show how far those are missed.
    """
    level, panel = training.settings.interval_level, training.whole()
    factor = _student_factor(training, level)
    if panel.censored is not None:
        responds = ~panel.censored[~np.isnan(panel.Y[:, training.column]), training.column]
        if not responds.all():
            if responds.sum() < round(level / (1 - level), 6):
                return model
            # Lines at the bound are easy to cover, and would hide the misses of all others.
            half_widths = widths(held_out, training.tissues).clip(np.finfo(float).tiny)
            factor *= max(1, conformal_half_width((residuals / half_widths)[responds], level))
    return model.within(replace(widths, size=widths.size * factor))


def _student_factor(training: Training, level: float) -> float:
    """Return how much wider Student's interval is for the lines' groups and batches than without.

    The residuals of related lines tell less than their number suggests, and each batch's mean is
    only estimated.
    """
    panel, lines = training.whole(), len(training.y)
    if not (panel.has_families or panel.n_batches > 1):
        return 1.0
    from scipy import special  # most fits are spared this import

    def half_width(units: int, batches: int) -> float:
        quantile = special.stdtrit(max(units - batches, 1), (1 + level) / 2)
        return float(quantile * np.sqrt(1 + batches / units))

    units = len(set(training.groups)) if panel.has_families else lines
    return half_width(units, panel.n_batches) / half_width(lines, 1)
