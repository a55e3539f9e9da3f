"""The horseshoe and lasso samplers against a plain block sampler, and against R's bayesreg.

python -m benchmarks.samplers [memory]
"""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve

import saddlenet as sn
from benchmarks.common import has_r_package, load_problem, print_table, timed
from drugscreen.models.samplers import run_bayesreg
from saddlenet.kernels.loader import compile_all

SWEEPS, BURN_IN = 5000, 1000  # bayesreg's defaults


def block_gibbs(A: np.ndarray, y: np.ndarray, prior: str) -> np.ndarray:
    """All of β at once, by Bhattacharya, Chakraborty and Mallick (2016); then the scales."""
    rng, (n, p) = np.random.default_rng(0), A.shape
    X = A / np.sqrt(n)
    lambda2, tau2, sigma2, total = np.ones(p), 1.0, 1.0, np.zeros(p)
    for sweep in range(BURN_IN + SWEEPS):
        variance = tau2 * lambda2
        scaled = X * np.sqrt(variance)
        factor = cho_factor(scaled @ scaled.T + np.eye(n), check_finite=False)
        u = np.sqrt(sigma2 * variance) * rng.normal(size=p)
        v = X @ u + np.sqrt(sigma2) * rng.normal(size=n)
        mean, shift = variance * (cho_solve(factor, np.column_stack([y, v])).T @ X)
        beta = mean + u - shift
        total += mean * (sweep >= BURN_IN)
        rss = np.sum((y - X @ beta) ** 2)
        sigma2 = (rss + np.sum(beta**2 / variance)) / rng.chisquare(n - 1 + p)
        squares = beta**2 / (2 * sigma2)
        if prior == "horseshoe":
            inverse_nu = rng.exponential(size=p) / (1 + 1 / lambda2)
            lambda2 = (inverse_nu + squares / tau2) / rng.exponential(size=p)
            inverse_xi = rng.exponential() / (1 + 1 / tau2)
            tau2 = (inverse_xi + np.sum(squares / lambda2)) / rng.gamma((p + 1) / 2)
        else:
            lambda2 = 1 / rng.wald(np.sqrt(tau2 / squares), 2)
            tau2 = (1 + np.sum(squares / lambda2)) / rng.gamma(p / 2 + 1)
    return total / SWEEPS / np.sqrt(n)


def compare(data: dict[str, Any], prior: str) -> list[tuple[str, ...]]:
    A, y, new = data["A"], data["y"], data["A_test"]
    runs = [timed(lambda s=s: sn.sample_shrinkage(A, y, prior, seed=s).coef) for s in range(12)]
    ours, coefs = float(np.median([t for t, _ in runs])), np.array([x for _, x in runs])
    stored = data.get(f"bayesreg_{prior}_mean")
    reference = (coefs if stored is None else stored).mean(axis=0)

    def row(
        name: str, seconds: float, x: np.ndarray, repeats: np.ndarray | None
    ) -> tuple[str, ...]:
        error = np.sqrt(np.mean((np.atleast_2d(x - reference) @ new.T) ** 2))
        spread = (
            ""
            if repeats is None
            else f"{np.sqrt((repeats @ new.T).var(axis=0, ddof=1).mean()):.4f}"
        )
        return prior, name, f"{seconds:.3g}", f"{seconds / ours:.0f}×", spread, f"{error:.4f}"

    rows = [row("saddlenet", ours, coefs, coefs)]
    rows.append(row("NumPy block sampler", *timed(lambda: block_gibbs(A, y, prior)), None))
    if has_r_package("bayesreg"):
        run = timed(lambda: run_bayesreg(A, y, prior, 1, SWEEPS // 5, BURN_IN, 5)[0])
        rows.append(row("R bayesreg", *run, stored))
    else:
        print(f"R's bayesreg is not installed, and is left out for the {prior}.")
    return rows


def peak_megabytes(estimator: str) -> float:
    """Of a whole process that fits 100 × 50,000, which is 40 MB of data."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 50_000))
    getattr(sn, estimator)(random_state=0).fit(X, 2 * X[:, 0] + rng.normal(size=100))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    estimators = "HorseshoeRegression", "BayesianLasso"
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        peaks = [f"{peak:.0f}" for peak in pool.map(peak_megabytes, estimators)]
    print_table(["100 × 50,000", "Peak MB"], list(zip(estimators, peaks, strict=True)))
    if "memory" not in sys.argv:
        compile_all()
        problem = load_problem()
        header = ["Prior", "Sampler", "Seconds", "Time against ours", "Monte Carlo error", "Error"]
        print_table(header, compare(problem, "horseshoe") + compare(problem, "lasso"))
