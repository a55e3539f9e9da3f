"""The maximum-likelihood elastic net, with μ tuned."""

from drugscreen.learn.inner_cv import search_ml
from drugscreen.learn.models import Fit
from drugscreen.learn.training import Training


def fit(training: Training) -> Fit:
    """Tune μ by inner cross-validation, and fit the ordinary elastic net at the best."""
    found = search_ml(training)
    return found.refit(*found.best())
