"""The paper's ridge: the selected genes at μ = 0, untuned."""

import numpy as np

from drugscreen.learn.models import Fit
from drugscreen.learn.training import Training


def fit(training: Training) -> Fit:
    """Fit ridge regression to the top genes, at the run's λ."""
    design = training.design()
    A, y = design.data.A, design.data.y
    penalty = 2 * len(y) * training.settings.lam
    if A.shape[1] > len(A):
        return design.fit(A.T @ np.linalg.solve(A @ A.T + penalty * np.eye(len(A)), y))
    return design.fit(np.linalg.solve(A.T @ A + penalty * np.eye(A.shape[1]), A.T @ y))
