"""The sum of single effects: Wang, Sarkar, Carbonetto and Stephens (2020)."""

from dataclasses import dataclass

import numpy as np

from drugscreen.learn.numerics import constants

_SWEEPS = 100
_SETTLED = 0.01  # the largest change of a probability in a sweep


@dataclass(frozen=True)
class Effects:
    """The posterior of single effects. `shares[k, j]` is the probability that effect k is j's."""

    shares: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    converged: bool
    degrees_of_freedom: float = 0.0  # that the fit has used: Stein's, the posterior variance of Xb

    @property
    def inclusion(self) -> np.ndarray:
        """Each predictor's probability of having any of the effects."""
        return 1 - np.prod(1 - np.minimum(self.shares, 1), axis=0)


def many_single_effects(
    pulls: np.ndarray, grams: np.ndarray, log_prior: np.ndarray, log_none: np.ndarray, effects: int
) -> list[Effects]:
    """Fit y = Xb + noise of variance 1 for many problems, from X'y (`pulls`) and X'X (`grams`).

    b is a sum of `effects`. Each is that of one predictor, with the log odds `log_prior`, or of
    none. The fit is by coordinate ascent on the variational bound, until each problem settles.
    """
    prior_variances = constants.EFFECT_VARIANCES[:, None]
    curvatures = grams.diagonal(axis1=1, axis2=2).astype(float)
    variances = 1 / (curvatures[:, None] + 1 / prior_variances)  # problem, variance, predictor
    base = np.log(variances / prior_variances) / 2 - np.log(len(prior_variances))
    base += log_prior[:, None]
    shares, means, squares, explained = np.zeros((4, effects, *pulls.shape))
    unsettled = np.arange(len(pulls))
    for _ in range(_SWEEPS):
        i, before = unsettled, shares[:, unsettled]
        open_base, open_variances = base[i], variances[i]
        open_grams = grams if len(i) == len(grams) else grams[i]  # which is a large copy
        for k in range(effects):
            z = pulls[i] - explained[:, i].sum(axis=0) + explained[k, i]
            odds = open_base + (z * z / 2)[:, None] * open_variances
            top = np.maximum(odds.max(axis=(1, 2)), log_none[i])
            weights = np.exp(odds - top[:, None, None])
            weights /= (weights.sum(axis=(1, 2)) + np.exp(log_none[i] - top))[:, None, None]
            shares[k, i] = weights.sum(axis=1)
            weights *= open_variances
            variance = weights.sum(axis=1)
            means[k, i] = mean = variance * z
            squares[k, i] = variance + (weights * open_variances).sum(axis=1) * z * z
            explained[k, i] = (open_grams @ mean.astype(grams.dtype)[..., None])[..., 0]
        unsettled = i[~(np.abs(shares[:, i] - before).max(axis=(0, 2)) < _SETTLED)]
        if not unsettled.size:
            break
    freedom = (squares * curvatures - means * explained).sum(axis=(0, 2))
    total, spread = means.sum(axis=0), (squares - means**2).sum(axis=0)
    return [
        Effects(shares[:, j], total[j], spread[j], j not in unsettled, float(freedom[j]))
        for j in range(len(pulls))
    ]
