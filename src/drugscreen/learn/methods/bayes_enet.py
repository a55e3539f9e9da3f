"""The saddle-point posterior mean, with μ and τ tuned together."""

import numpy as np

from drugscreen.learn.inner_cv import search, tau_grid
from drugscreen.learn.models import Fit
from drugscreen.learn.training import Training


def fit(training: Training) -> Fit:
    """Tune μ and τ by inner cross-validation, and fit the Bayesian elastic net at the best."""
    taus = tau_grid(training.settings)
    finite, printed = slice(len(taus)), training.settings.final_mu == "ml"
    found = search(training, np.append(taus, np.inf) if printed else taus)
    i, k = found.best(finite)
    if printed:  # the paper's step (e), as printed, takes μ from the ML elastic net
        i, _ = found.best(slice(len(taus), None))
    return found.refit(i, k, finite, interval=True)
