"""The sum of single effects: Wang, Sarkar, Carbonetto and Stephens (2020)."""

from dataclasses import dataclass

import numpy as np

VARIANCES = np.array([0.003, 0.01, 0.03, 0.1])  # an effect's prior is an even mixture of these
_SWEEPS, _SETTLED = 100, 0.01


@dataclass(frozen=True)
class Effects:
    """`shares` is (effect, predictor): the probability that the effect is that predictor's."""

    shares: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    converged: bool


def single_effects(
    X: np.ndarray, y: np.ndarray, log_prior: np.ndarray, log_none: float, effects: int = 5
) -> Effects:
    """For y = Xb + noise of variance 1, by coordinate ascent on the variational bound.

    Each effect is that of one predictor, with these prior log odds, or of none.
    """
    pull, gram = (X.T @ y).astype(float), (X.T @ X).astype(float)
    variances = 1 / (gram.diagonal() + 1 / VARIANCES[:, None])
    base = log_prior + np.log(variances / VARIANCES[:, None]) / 2 - np.log(len(VARIANCES))
    shares, means, squares, explained = np.zeros((4, effects, X.shape[1]))
    for _ in range(_SWEEPS):
        before = shares.copy()
        for k in range(effects):
            z = pull - explained.sum(axis=0) + explained[k]
            odds = base + z * z * variances / 2
            top = max(odds.max(), log_none)
            weights = np.exp(odds - top)
            weights /= weights.sum() + np.exp(log_none - top)
            shares[k], means[k] = weights.sum(axis=0), (weights * variances).sum(axis=0) * z
            squares[k] = (weights * variances * (1 + variances * z * z)).sum(axis=0)
            explained[k] = gram @ means[k]
        if converged := bool(np.abs(shares - before).max() < _SETTLED):
            break
    return Effects(shares, means.sum(axis=0), (squares - means**2).sum(axis=0), converged)
