"""The Bayesian lasso, by saddlenet's sampler."""

from drugscreen.learn.methods.sampled import fit_sampled
from drugscreen.learn.models import Fit
from drugscreen.learn.training import Training


def fit(training: Training) -> Fit:
    """Fit the Bayesian lasso by Gibbs sampling."""
    return fit_sampled(training, "lasso")
