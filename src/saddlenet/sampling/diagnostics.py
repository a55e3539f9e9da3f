"""Split R-hat and effective sample size (Gelman et al., Bayesian Data Analysis, 3rd edition)."""

import numpy as np

from saddlenet.checks import Array


def _halves(draws: Array) -> tuple[Array, float, float]:
    """Return the half chains, the variance within them, and the estimate of the total variance."""
    length = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :length], draws[:, -length:]])
    within = halves.var(axis=1, ddof=1).mean()
    return halves, within, within * (length - 1) / length + halves.mean(axis=1).var(ddof=1)


def split_rhat(draws: Array) -> float:
    """Return split R-hat of draws of shape (chains, length). It nears 1 as the chains agree."""
    _, within, total = _halves(draws)
    if within == 0:
        return 1.0 if total == 0 else np.inf
    return float(np.sqrt(total / within))


def effective_sample_size(draws: Array) -> float:
    """Return the effective size of draws of shape (chains, length), by Geyer's method."""
    halves, within, total = _halves(draws)
    if total == 0:
        return float(halves.size)
    length = halves.shape[1]
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=0))[:length] / (length - 1)
    correlation = 1 - (within - covariance) / total
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(halves.size / max(time, 1 / np.log10(halves.size)))
