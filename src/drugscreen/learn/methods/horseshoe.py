"""The horseshoe, by saddlenet's sampler."""

from drugscreen.learn.methods.sampled import fit_sampled
from drugscreen.learn.training import Fit, Training


def fit(training: Training) -> Fit:
    return fit_sampled(training, "horseshoe")
