"""The sum of single effects: Wang, Sarkar, Carbonetto and Stephens (2020)."""

from dataclasses import dataclass

import numpy as np

from drugscreen.learn.numerics import constants

VARIANCES = constants.EFFECT_VARIANCES
_SWEEPS = 100
_SETTLED = 0.01  # the largest change of a probability in a sweep


@dataclass(frozen=True)
class Effects:
    """`shares` is (effect, predictor): the probability that the effect is that predictor's."""

    shares: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    converged: bool
    degrees_of_freedom: float = 0.0  # that the fit has used: Stein's, the posterior variance of Xb


def single_effects(
    X: np.ndarray, y: np.ndarray, log_prior: np.ndarray, log_none: float, effects: int = 5
) -> Effects:
    """For y = Xb + noise of variance 1, by coordinate ascent on the variational bound.

    Each effect is that of one predictor, with these prior log odds, or of none.
    """
    pull, gram = (X.T @ y).astype(float), (X.T @ X).astype(float)
    prior_variances = constants.EFFECT_VARIANCES[:, None]
    variances = 1 / (gram.diagonal() + 1 / prior_variances)
    base = log_prior + np.log(variances / prior_variances) / 2 - np.log(len(prior_variances))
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
    freedom = float((squares @ gram.diagonal()).sum() - (means * explained).sum())
    return Effects(shares, means.sum(axis=0), (squares - means**2).sum(axis=0), converged, freedom)
