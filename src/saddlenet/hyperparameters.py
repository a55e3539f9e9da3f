"""λ, μ and τ: ways to choose them, and their equivalents in other packages.

Both glmnet and scikit-learn minimise ‖y − Ax‖²/2n + strength·(mix·‖x‖₁ + (1 − mix)·‖x‖²/2).
glmnet rescales y inside, so its solution is the same only if y is standardised.
"""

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


def to_sklearn(lam: float, mu: float) -> dict[str, float]:
    """Convert (λ, μ) to scikit-learn's penalties.

    Parameters
    ----------
    lam : float
        The L2 penalty λ.
    mu : float
        The L1 penalty μ, above 0.

    Returns
    -------
    dict
        Keyword arguments for `sklearn.linear_model.ElasticNet`.

    Examples
    --------
    >>> sn.to_sklearn(lam=0.25, mu=0.25)
    {'alpha': 1.0, 'l1_ratio': 0.5}
    """
    lam, mu = positive("lam", lam, zero=True), positive("mu", mu)
    return {"alpha": 2 * (lam + mu), "l1_ratio": mu / (lam + mu)}


def to_glmnet(lam: float, mu: float) -> dict[str, float]:
    """Convert (λ, μ) to glmnet's penalties, which agree only for a standardised y.

    Parameters
    ----------
    lam : float
        The L2 penalty λ.
    mu : float
        The L1 penalty μ, above 0.

    Returns
    -------
    dict
        glmnet's `lambda` and `alpha`.

    Examples
    --------
    >>> sn.to_glmnet(lam=0.25, mu=0.25)
    {'lambda': 1.0, 'alpha': 0.5}
    """
    return dict(zip(("lambda", "alpha"), to_sklearn(lam, mu).values(), strict=True))


def from_sklearn(alpha: float, l1_ratio: float) -> tuple[float, float]:
    """Convert scikit-learn's penalties to (λ, μ).

    Parameters
    ----------
    alpha : float
        The strength of the whole penalty.
    l1_ratio : float
        Its L1 share, above 0 and at most 1.

    Returns
    -------
    tuple of float
        λ and μ.

    Examples
    --------
    >>> sn.from_sklearn(alpha=1.0, l1_ratio=0.5)
    (0.25, 0.25)
    """
    return _split(("alpha", alpha), ("l1_ratio", l1_ratio))


def from_glmnet(lambda_: float, alpha: float) -> tuple[float, float]:
    """Convert glmnet's penalties to (λ, μ).

    Parameters
    ----------
    lambda_ : float
        The strength of the whole penalty.
    alpha : float
        Its L1 share, above 0 and at most 1.

    Returns
    -------
    tuple of float
        λ and μ.

    Examples
    --------
    >>> sn.from_glmnet(lambda_=1.0, alpha=0.5)
    (0.25, 0.25)
    """
    return _split(("lambda_", lambda_), ("alpha", alpha))


def _split(strength: tuple[str, float], mix: tuple[str, float]) -> tuple[float, float]:
    half, share = positive(*strength) / 2, positive(*mix)
    if share > 1:
        raise ValueError(f"{mix[0]} must be at most 1, not {share}")
    return half * (1 - share), half * share
