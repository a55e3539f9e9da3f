"""The mean response of the tissue's training lines; for any other tissue, that of all."""

import numpy as np

from drugscreen.learn.models import Fit
from drugscreen.learn.training import Training


def fit(training: Training) -> Fit:
    """Fit the mean response of each tissue."""
    y, tissues, none = training.y, training.tissues, np.empty(0)
    known = sorted(set(tissues.tolist()) - {""})
    offsets = {tissue: float(y[tissues == tissue].mean() - y.mean()) for tissue in known}
    return Fit(np.empty(0, int), none, none, none, float(y.mean()), offsets)
