"""Ways to choose μ and τ."""

import numpy as np

from saddlenet.checks import Array, count, positive
from saddlenet.mean import mean_grid, posterior_mean
from saddlenet.problem import Problem


def mu_path(mu_max: float, size: int = 10, ratio: float = 0.01) -> Array:
    """The paper's grid: geometric steps from ratio·μ_max up to, but not including, μ_max.

    Parameters
    ----------
    mu_max : float
        Usually `Problem.mu_max`.
    size : int
        How many values.
    ratio : float
        The lowest value, over `mu_max`.

    Returns
    -------
    ndarray of shape (size,)
        Rising values of μ.

    Examples
    --------
    >>> sn.mu_path(1.0, size=2).round(2).tolist()
    [0.01, 0.1]
    """
    powers = np.arange(count("size", size), 0, -1) / size
    return positive("mu_max", mu_max) * positive("ratio", ratio) ** powers


def map_tau(problem: Problem, mu: float) -> float:
    """The paper's first-order maximum a-posteriori τ: (p + n/2) over the smallest loss.

    Parameters
    ----------
    problem : Problem
        From `Problem.from_data`.
    mu : float
        The L1 penalty μ, above 0.

    Returns
    -------
    float
        τ.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> data = sn.standardize(*load_diabetes(return_X_y=True))
    >>> round(sn.map_tau(sn.Problem.from_data(data.A, data.y), mu=0.0397), 1)
    682.2
    """
    if problem.n is None or problem.offset is None:
        raise ValueError("map_tau needs the data: build the problem with Problem.from_data")
    loss = problem.offset + problem.energy(mu, posterior_mean(problem, mu, np.inf))
    if loss <= 0:
        cause = "y is zero" if problem.offset == 0 else "the problem is non-naive"
        raise ValueError(f"there is no MAP tau: the loss is not positive, as {cause}. Give tau.")
    return (problem.p + problem.n / 2) / loss


def mu_for_nonzero(problem: Problem, wanted: int) -> float:
    """The smallest μ at which the ML solution has `wanted` non-zero coefficients.

    That is where the path, followed down from μ_max, is about to take in one more. If it never
    does, the answer is the μ just after it took in the last.

    Parameters
    ----------
    problem : Problem
        C and w.
    wanted : int
        The number of non-zero coefficients.

    Returns
    -------
    float
        μ.

    Examples
    --------
    >>> problem = sn.Problem([[1.0, 0.0], [0.0, 1.0]], [0.5, 0.1])
    >>> round(sn.mu_for_nonzero(problem, 1), 3)
    0.1
    """
    if count("wanted", wanted, 0) > problem.p:
        raise ValueError(f"wanted must be at most p = {problem.p}, not {wanted}")

    def sizes(mus: Array) -> Array:
        return np.count_nonzero(mean_grid(problem, mus, [np.inf], tol=1e-10)[:, 0], axis=1)

    for most in (wanted, wanted - 1):
        mus = positive("mu_max", problem.mu_max) * 1.0000001 * 0.5 ** np.arange(24)
        # One μ at a time, so that the slow, dense end of the path is seldom reached.
        crossing = next((i for i in range(1, len(mus)) if sizes(mus[[i]])[0] > most), None)
        if crossing is None:
            continue
        above, below = mus[crossing - 1], mus[crossing]
        while above / below > 1 + 1e-6:
            mus = np.geomspace(above, below, 18)
            crossing = 1 + int(np.argmax(np.append(sizes(mus[1:-1]) > most, True)))
            above, below = mus[crossing - 1], mus[crossing]
        mu = above if most == wanted else below
        if sizes(np.array([mu]))[0] == wanted:
            return float(mu)
    raise ValueError(
        f"no mu gives exactly {wanted} non-zero coefficients: duplicated columns enter together, "
        "and constant ones never. Ask for another number."
    )
