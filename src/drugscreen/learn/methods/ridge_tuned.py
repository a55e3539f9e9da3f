"""Ridge on all genes, with its penalty chosen by leave-one-out."""

from collections.abc import Iterator

import numpy as np

from drugscreen.cohort.correlation import correlations
from drugscreen.learn.metrics import pearson
from drugscreen.learn.training import Design, Fit, Training


def fit(training: Training) -> Fit:
    settings, n = training.settings, len(training.y)
    y = training.y - training.y.mean()
    limit = settings.max_missing_expression
    usable = ~np.isnan(correlations(training.expression, training.lines, y[None], limit)[0])
    genes = np.flatnonzero(usable) if usable.any() else np.array([0])

    def chunks() -> Iterator[Design]:
        return (training.design(genes[i : i + 2000]) for i in range(0, len(genes), 2000))

    kernel = np.zeros((n, n))
    for design in chunks():
        kernel += design.data.A @ design.data.A.T
    # Work orthogonally to the intercept, which is not penalised.
    basis = np.linalg.qr(np.ones((n, 1)), mode="complete").Q[:, 1:]
    values, vectors = np.linalg.eigh(basis.T @ kernel @ basis)
    vectors = basis @ vectors
    relative = np.geomspace(settings.ridge_min, settings.ridge_max, settings.n_ridge)
    inverse = 1 / (values + len(genes) * relative[:, None])
    duals = (inverse * (y @ vectors)) @ vectors.T
    left_out = duals / (inverse @ (vectors**2).T)
    best = int((left_out**2).mean(axis=1).argmin())

    parts = [(d.data.A.T @ duals[best], d.data.A_mean, d.data.A_scale) for d in chunks()]
    x, center, scale = map(np.concatenate, zip(*parts, strict=True))
    details = {
        "penalty": float(len(genes) * relative[best]),
        "penalty_on_edge": best in (0, len(relative) - 1),
        "inner_r": float(pearson(y - left_out[best], y)),
    }
    return Fit(genes, x / scale, center, scale, float(training.y.mean()), details=details)
