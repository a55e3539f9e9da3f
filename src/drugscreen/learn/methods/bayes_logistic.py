"""The Bayesian elastic net for two classes, with μ and τ tuned by log loss."""

from dataclasses import replace

import numpy as np

from drugscreen.core.errors import InputError
from drugscreen.learn.inner_cv import inner_folds
from drugscreen.learn.metrics import pearson
from drugscreen.learn.models import Fit
from drugscreen.learn.training import Training, values_of
from saddlenet.hyperparameters import mu_path
from saddlenet.logistic import TEMPERINGS, Logistic, log_loss, log_odds


def fit(training: Training) -> Fit:
    """Tune μ and τ by held-out log loss, and fit the Bayesian logistic net at the best."""
    settings, classes, design = training.settings, np.unique(training.y), training.design()
    if len(classes) > 2:
        raise InputError(
            f"`bayes_logistic` is for a response of two classes, and this has {len(classes)} "
            "values. Take it out of `methods`."
        )
    if len(classes) < 2:
        return design.fit(np.zeros(len(design.genes)))
    y = (training.y == classes[1]).astype(float)
    lam = settings.lam * y.var()  # as strong, beside the data's curvature, as in the linear model

    def grid(model: Logistic) -> tuple[np.ndarray, np.ndarray]:
        return mu_path(model.mu_max or 1.0, settings.n_mu, settings.mu_ratio), model.n * TEMPERINGS

    mean, variance = np.zeros((2, settings.n_mu, len(TEMPERINGS), len(y)))
    for held, inner in inner_folds(training, select_inside=True):
        if np.ptp(y[~held]):
            model, data = Logistic(inner.data.A, y[~held], lam), inner.data
            new = values_of(training.expression, training.lines[held], inner.genes)
            new = np.nan_to_num(new - data.A_mean) / data.A_scale
            mean[..., held], variance[..., held] = model.predict_grid(*grid(model), new, 0.01)
    odds = log_odds(mean, variance)
    i, k = np.unravel_index(log_loss(y, odds).mean(axis=2).argmin(), mean.shape[:2])

    model = Logistic(design.data.A, y, lam)
    mus, taus = grid(model)
    solved = model.solve_grid([mus[i]], [taus[k]], tol=settings.solver_tol / 1000)
    # One factor, from the held-out lines, allows for the posterior's width; the model stays linear.
    size = mean[i, k] @ mean[i, k]
    factor = float(odds[i, k] @ mean[i, k] / size) if size else 1.0
    details = {
        "mu": float(mus[i]),
        "tau": float(taus[k]),
        "mu_on_edge": i in (0, len(mus) - 1),
        "tau_on_edge": k in (0, len(taus) - 1),
        "inner_r": float(pearson(np.tanh(odds[i, k] / 2), y)),
        "error_bound": solved.error.item(),
    }
    linear = design.fit(factor * solved.x[0, 0] / design.data.y_scale, **details)
    return replace(linear, intercept=factor * solved.intercept.item(), classes=classes.tolist())
