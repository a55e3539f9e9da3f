"""The saddle-point posterior mean, with μ and τ tuned together."""

from drugscreen.learn.inner_cv import search_bayesian, tau_grid
from drugscreen.learn.models import Fit
from drugscreen.learn.training import Training


def fit(training: Training) -> Fit:
    """Tune μ and τ by inner cross-validation, and fit the Bayesian elastic net at the best."""
    found, finite = search_bayesian(training), slice(len(tau_grid(training.settings)))
    i, k = found.best(finite)
    if training.settings.final_mu == "ml":  # as the paper's step (e) is printed
        i, _ = found.best(slice(-1, None))
    return found.refit(i, k, finite, interval=True)
