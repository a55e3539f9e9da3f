"""The horseshoe prior of the R package bayesreg."""

from drugscreen.learn.methods.bayesreg import check, fit_bayesreg
from drugscreen.learn.models import Fit
from drugscreen.learn.training import Training

__all__ = ["check", "fit"]


def fit(training: Training) -> Fit:
    """Fit the horseshoe with R's bayesreg."""
    return fit_bayesreg(training, "horseshoe")
