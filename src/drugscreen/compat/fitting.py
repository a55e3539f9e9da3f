"""Fitting one problem at a time, where the steps now fit many."""

from collections.abc import Sequence

import numpy as np

from drugscreen.learn.fitting import fit_folds
from drugscreen.learn.models import Model as FittedModel
from drugscreen.learn.numerics import constants
from drugscreen.learn.numerics.single_effects import Effects, many_single_effects
from drugscreen.learn.stored_fit import StoredFit
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from saddlenet.scaling import standardize_columns


def fit_of(model: StoredFit) -> FittedModel:
    """Rebuild a stored model, so that it can predict."""
    return StoredFit.of(model).model()


def fit_drugs(
    out: Layout,
    settings: Settings,
    folders: Sequence[str],
    methods: Sequence[str],
    fold: int | None,
    again: bool = False,
) -> None:
    """Make these drugs' fits for one fold, or with no fold their models of all lines."""
    fit_folds(out, settings, folders, methods, [fold], again)


VARIANCES = constants.EFFECT_VARIANCES


def single_effects(
    X: np.ndarray, y: np.ndarray, log_prior: np.ndarray, log_none: float, effects: int = 5
) -> Effects:
    """Fit y = Xb + noise of variance 1, where b is a sum of single effects.

    Each effect is that of one predictor, with these prior log odds, or of none.
    """
    pulls, grams = (X.T @ y)[None], (X.T @ X)[None]
    return many_single_effects(pulls, grams, log_prior[None], np.array([log_none]), effects)[0]


def standardised(Y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the columns standardised over the values present, and their means and scales."""
    return standardize_columns(Y)
