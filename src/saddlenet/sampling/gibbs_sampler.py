"""Hans's (2011) Gibbs sampler: the exact posterior, to hold the approximations against."""

import numpy as np

from saddlenet.checks import Array, count, positive
from saddlenet.kernels import bind
from saddlenet.mean import posterior_mean
from saddlenet.problem import Problem


def gibbs(
    problem: Problem,
    mu: float,
    tau: float,
    n_samples: int,
    seed: int | None = 0,
    *,
    burn_in: int = 200,
) -> Array:
    """Draws from the exact posterior, a sweep in random order apart, starting at the saddle point.

    Parameters
    ----------
    problem : Problem
        C and w.
    mu : float
        The L1 penalty μ, above 0.
    tau : float
        The inverse temperature τ, above 0.
    n_samples : int
        How many draws to keep.
    seed : int or None
        Of the random draws.
    burn_in : int
        How many to discard first.

    Returns
    -------
    ndarray of shape (n_samples, p)
        The draws.

    Examples
    --------
    >>> problem = sn.Problem([[1.0]], [0.5])
    >>> draws = sn.gibbs(problem, 0.2, 100, n_samples=2000)
    >>> round(float(draws.mean()), 1)
    0.3
    """
    mu, tau = positive("mu", mu), positive("tau", tau)
    total = count("n_samples", n_samples) + count("burn_in", burn_in, 0)
    rng, (n, p) = np.random.default_rng(seed), problem.B.shape
    data = np.ascontiguousarray(problem.B.T), problem.diagonal, np.ascontiguousarray(problem.w)
    draws = np.empty((total + 1, p))
    draws[0] = posterior_mean(problem, mu, tau, tol=1e-6)
    chunk = max(1, 200_000 // p)  # bounds the memory of the random numbers
    for first in range(0, total, chunk):
        sweeps = min(chunk, total - first)
        orders = rng.permuted(np.tile(np.arange(p, dtype=np.int64), (sweeps, 1)), axis=1)
        randoms = rng.standard_exponential((sweeps, p, 2))
        state = problem.B @ draws[first], draws[first:]
        bind("draw_enet", *data, orders, randoms, *state, problem.ridge, mu, tau, n, p, sweeps)()
    return draws[-n_samples:]
