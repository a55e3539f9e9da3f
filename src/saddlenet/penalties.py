"""Between (λ, μ) and other packages' penalties.

Both glmnet and scikit-learn minimise ‖y − Ax‖²/2n + strength·(mix·‖x‖₁ + (1 − mix)·‖x‖²/2).
glmnet rescales y inside, so its solution is the same only if y is standardised.
"""

from saddlenet.checks import positive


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
