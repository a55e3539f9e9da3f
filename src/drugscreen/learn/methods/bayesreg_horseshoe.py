"""The horseshoe prior of the R package bayesreg."""

from drugscreen.learn.methods.bayesreg import check, fit_bayesreg
from drugscreen.learn.training import Fit, Training

__all__ = ["check", "fit"]


def fit(training: Training) -> Fit:
    return fit_bayesreg(training, "horseshoe")
