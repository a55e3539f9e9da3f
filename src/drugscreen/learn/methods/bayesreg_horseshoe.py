"""The horseshoe prior of the R package bayesreg."""

from drugscreen.learn.methods.bayesreg import fit_bayesreg
from drugscreen.learn.models import Fit
from drugscreen.learn.training import Training


def fit(training: Training) -> Fit:
    """Fit the horseshoe with R's bayesreg."""
    return fit_bayesreg(training, "horseshoe")
