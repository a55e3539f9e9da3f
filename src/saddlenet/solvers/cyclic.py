"""The paper's algorithm, kept as a reference: `mean_grid` is faster and certifies its error."""

import numpy as np
from numpy.typing import ArrayLike

from saddlenet.checks import Array, count, positive, positives
from saddlenet.convergence import warn_unconverged
from saddlenet.kernels import bind
from saddlenet.problem import Problem


def cyclic_grid(
    problem: Problem, mus: ArrayLike, taus: ArrayLike, step: float = 1e-6, max_sweeps: int = 100_000
) -> Array:
    """For each μ, start from the ML solution and descend in τ, sweeping until steps are small.

    With correlated predictors the error can be a hundred times `step`.

    Parameters
    ----------
    problem : Problem
        C and w.
    mus : array-like
        Values of the L1 penalty μ.
    taus : array-like
        Values of the inverse temperature τ; inf is maximum likelihood.
    step : float
        It stops when no coefficient moves by this much in a sweep.
    max_sweeps : int
        The most passes over the coefficients, after which a warning is raised.

    Returns
    -------
    ndarray of shape (len(mus), len(taus), p)
        As from `mean_grid`.

    Examples
    --------
    >>> problem = sn.Problem([[1.0, 0.0], [0.0, 1.0]], [0.5, 0.1])
    >>> grid = sn.cyclic_grid(problem, [0.2], [100])
    >>> np.allclose(grid, sn.mean_grid(problem, [0.2], [100]), atol=1e-4)
    True
    """
    mus, taus = positives("mus", mus), positives("taus", taus, infinity=True)
    step, max_sweeps = positive("step", step), count("max_sweeps", max_sweeps)

    def descend(x: Array, mu: float, tau: float) -> Array:
        x = x.copy()
        sweep = bind("cycle", problem.C, x, problem.w - problem.C @ x, mu, tau, problem.p)
        for _ in range(max_sweeps):
            before = x.copy()
            sweep()
            if np.abs(x - before).max() < step:
                return x
        message = (
            f"At mu={mu:.4g}, tau={tau:.4g}, steps were still above {step:g} after {max_sweeps} "
            "sweeps. Raise max_sweeps, or use mean_grid."
        )
        warn_unconverged(message, 3)
        return x

    grid, sparse = np.empty((len(mus), len(taus), problem.p)), np.zeros(problem.p)
    for i in np.argsort(-mus):
        x = sparse = descend(sparse, mus[i], np.inf)
        for k in np.argsort(-taus):
            x = grid[i, k] = descend(x, mus[i], taus[k])
    return grid
