"""The saddle point x_τ = C⁻¹(w − u_τ), which is the paper's estimate of the posterior mean."""

import numpy as np
from numpy.typing import ArrayLike

from saddlenet.checks import Array, count, positive, positives
from saddlenet.convergence import warn_unconverged
from saddlenet.descent import MAX_SWEEPS, Solutions, solve
from saddlenet.kernels.loader import bind
from saddlenet.problem import Problem

TIGHT = 1e-10
GRID_TOL = 4e-5


def posterior_mean(
    problem: Problem, mu: float, tau: float, *, tol: float = TIGHT, max_sweeps: int = MAX_SWEEPS
) -> Array:
    """The saddle point, which is the paper's estimate of the posterior mean.

    Parameters
    ----------
    problem : Problem
        C and w.
    mu : float
        The L1 penalty μ, above 0.
    tau : float
        The inverse temperature τ; inf gives the maximum-likelihood elastic net.
    tol : float
        The ℓ2 error is certified to be under `tol` × ``max |w_j| / C_jj``.
    max_sweeps : int
        The most passes over the coefficients, after which a warning is raised.

    Returns
    -------
    ndarray of shape (p,)
        The coefficients. A warning says if they are not within `tol`.

    Examples
    --------
    >>> problem = sn.Problem([[1.0, 0.0], [0.0, 1.0]], [0.5, 0.1])
    >>> sn.posterior_mean(problem, mu=0.2, tau=np.inf).round(3).tolist()
    [0.3, 0.0]
    >>> sn.posterior_mean(problem, mu=0.2, tau=100).round(2).tolist()
    [0.32, 0.02]
    """
    mu, tau = positive("mu", mu), positive("tau", tau, infinity=True)
    return solve(problem, np.array([mu]), np.array([tau]), np.zeros((1, 1)), tol, max_sweeps).x[0]


def mean_grid(
    problem: Problem,
    mus: ArrayLike,
    taus: ArrayLike,
    *,
    tol: float = GRID_TOL,
    max_sweeps: int = MAX_SWEEPS,
) -> Array:
    """`posterior_mean` for every pair of μ and τ, far quicker than one at a time.

    Parameters
    ----------
    problem : Problem
        C and w.
    mus : array-like
        Values of the L1 penalty μ.
    taus : array-like
        Values of the inverse temperature τ; inf is maximum likelihood.
    tol : float
        The ℓ2 error is certified to be under `tol` × ``max |w_j| / C_jj``.
    max_sweeps : int
        The most passes over the coefficients, after which a warning is raised.

    Returns
    -------
    ndarray of shape (len(mus), len(taus), p)
        The coefficients, in the order given.

    Examples
    --------
    >>> problem = sn.Problem([[1.0, 0.0], [0.0, 1.0]], [0.5, 0.1])
    >>> sn.mean_grid(problem, [0.1, 0.2, 0.3], [100, np.inf]).shape
    (3, 2, 2)
    """
    return solve_grid(problem, mus, taus, tol=tol, max_sweeps=max_sweeps).x


def solve_grid(
    problem: Problem,
    mus: ArrayLike,
    taus: ArrayLike,
    *,
    tol: float = GRID_TOL,
    max_sweeps: int = MAX_SWEEPS,
) -> Solutions:
    """`mean_grid`, with each model's certified error, convergence and sweeps.

    Parameters
    ----------
    problem : Problem
        C and w.
    mus : array-like
        Values of the L1 penalty μ.
    taus : array-like
        Values of the inverse temperature τ; inf is maximum likelihood.
    tol : float
        The ℓ2 error is certified to be under `tol` × ``max |w_j| / C_jj``.
    max_sweeps : int
        The most passes over the coefficients, after which a warning is raised.

    Returns
    -------
    Solutions
        `x` as from `mean_grid`; and `error`, `converged` and `sweeps` for each pair.

    Examples
    --------
    >>> problem = sn.Problem([[1.0, 0.0], [0.0, 1.0]], [0.5, 0.1])
    >>> solved = sn.solve_grid(problem, [0.1, 0.2], [100])
    >>> solved.converged.tolist()
    [[True], [True]]
    """
    axes = positives("mus", mus), positives("taus", taus, infinity=True)
    mu, tau = (values.ravel() for values in np.meshgrid(*axes, indexing="ij"))
    order = np.lexsort((-tau, -mu))  # sparse solutions first, as starts for denser ones
    mu, tau = mu[order], tau[order]
    position = np.column_stack([np.log(mu), np.log(np.minimum(tau, 1e300))])
    solved = solve(problem, mu, tau, position, tol, max_sweeps)
    back = np.argsort(order).reshape(len(axes[0]), len(axes[1]))
    return Solutions(*(field[back] for field in vars(solved).values()))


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
