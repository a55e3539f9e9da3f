"""The 130-model grid against the paper's algorithm, and the ML path against its usual solvers."""

import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.linear_model import ElasticNet

import saddlenet as sn
from benchmarks.common import has_r_package, load_problem, print_table, race, timed
from saddlenet.kernels.loader import compile_all

ACCURACY = 2e-5


def grid(data: dict[str, Any]) -> None:
    A, y, mus, taus = (data[key] for key in ("A", "y", "mus", "taus"))
    A32, X = A.astype(np.float32), np.ones((A.shape[1], 130), np.float32)

    def fifty_passes() -> None:
        for _ in range(50):
            A32.T @ (A32 @ X)

    def ours() -> np.ndarray:
        return sn.mean_grid(sn.Problem.from_data(A, y), mus, taus)

    (passes, _), fast = race([fifty_passes, ours], 31)
    results = {"`mean_grid`": fast}
    for step in (1e-4, 1e-6):
        run = timed(lambda step=step: sn.cyclic_grid(sn.Problem.from_data(A, y), mus, taus, step))
        results[f"The paper's cyclic order, steps < {step:.0e}"] = run
    rows = [
        (
            name,
            f"{t:.3g}",
            f"{50 * t / passes:,.0f}",
            f"{t / fast[0]:.0f}×",
            f"{np.abs(x - data['grid_mean']).max():.0e}",
        )
        for name, (t, x) in results.items()
    ]
    print(f"A pass takes {passes * 20:.2f} ms.")
    print_table(["130 models", "Seconds", "Passes", "Time against ours", "Largest error"], rows)


def sklearn_path(
    A: np.ndarray, y: np.ndarray, mus: np.ndarray, tol: float, order: str
) -> np.ndarray:
    """At its best: one Gram matrix, warm starts, no input checks."""
    model = ElasticNet(precompute=A.T @ A, fit_intercept=False, copy_X=False, warm_start=True)
    model.set_params(tol=tol, selection=order, random_state=0, max_iter=10**5)
    fits = [
        model.set_params(**sn.to_sklearn(0.1, mu)).fit(A, y, check_input=False).coef_.copy()
        for mu in mus[::-1]
    ]
    return np.array(fits[::-1])


def warm_path(model: Any, A: np.ndarray, y: np.ndarray, mus: np.ndarray) -> np.ndarray:
    fits = [model.set_params(**sn.to_sklearn(0.1, mu)).fit(A, y).coef_.copy() for mu in mus[::-1]]
    return np.array(fits[::-1])


def skglm_path(A: np.ndarray, y: np.ndarray, mus: np.ndarray, tol: float) -> np.ndarray:
    import skglm

    return warm_path(skglm.ElasticNet(fit_intercept=False, warm_start=True, tol=tol), A, y, mus)


def celer_path(A: np.ndarray, y: np.ndarray, mus: np.ndarray, tol: float) -> np.ndarray:
    import celer

    return warm_path(celer.ElasticNet(fit_intercept=False, warm_start=True, tol=tol), A, y, mus)


def adelie_path(A: np.ndarray, y: np.ndarray, mus: np.ndarray, tol: float) -> np.ndarray:
    """As with glmnet, each μ has its own alpha, so this is ten calls."""
    import adelie

    fits = []
    for penalty in (sn.to_sklearn(0.1, mu) for mu in mus):
        options = {
            "alpha": penalty["l1_ratio"],
            "lmda_path": np.array([penalty["alpha"]]),
            "tol": tol,
        }
        quiet = {"intercept": False, "early_exit": False, "progress_bar": False}
        fits.append(
            adelie.grpnet(A, adelie.glm.gaussian(y), **options, **quiet).betas.toarray()[-1]
        )
    return np.array(fits)


def glmnet(
    A: np.ndarray, y: np.ndarray, mus: np.ndarray, tol: float, kind: str
) -> tuple[float, np.ndarray]:
    """Timed inside R. At a fixed λ each μ has its own alpha, so this is ten calls."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        np.concatenate([mus, y, A.T.ravel()]).tofile(path)
        script = Path(__file__).with_name("glmnet.R")
        arguments = map(str, (script, path, len(mus), *A.shape, tol, kind))
        subprocess.run(["Rscript", *arguments], check=True)
        result = np.fromfile(path)
    return result[0], result[1:].reshape(len(mus), -1)


def maximum_likelihood(data: dict[str, Any]) -> None:
    A, y, mus = np.asfortranarray(data["A"]), data["y"], data["mus"]
    exact = sklearn_path(A, y, mus, 1e-12, "random")
    peers = {
        f"scikit-learn, {order} order": lambda tol, order=order: race(
            [lambda: sklearn_path(A, y, mus, tol, order)], 5
        )[0]
        for order in ("random", "cyclic")
    }
    for name, path in (("skglm", skglm_path), ("celer", celer_path), ("adelie", adelie_path)):
        if find_spec(name):
            path(A, y, mus, 1e-4)  # skglm compiles
            peers[name] = lambda tol, path=path: race([lambda: path(A, y, mus, tol)], 3)[0]
        else:
            print(f"{name} is not installed, and is left out.")
    if has_r_package("glmnet"):
        for kind in ("naive", "covariance"):
            peers[f"glmnet, {kind} updates"] = lambda tol, kind=kind: glmnet(A, y, mus, tol, kind)
    else:
        print("R's glmnet is not installed, and is left out.")

    ours = race([lambda: sn.mean_grid(sn.Problem.from_data(A, y), mus, [np.inf])[:, 0]], 21)[0]
    results = {"`mean_grid`, τ = ∞": ours}
    for name, peer in peers.items():
        # The loosest tolerance that is accurate enough. glmnet's is on squared steps.
        for tol in 10.0 ** -np.arange(10 if "glmnet" in name or name == "adelie" else 4, 17):
            seconds, x = peer(tol)
            if np.abs(x - exact).max() <= ACCURACY:
                break
        results[f"{name}, tolerance {tol:.0e}"] = seconds, x
    rows = [
        (name, f"{t:.3g}", f"{t / ours[0]:.1f}×", f"{np.abs(x - exact).max():.0e}")
        for name, (t, x) in results.items()
    ]
    print_table(["ML elastic net, 10 μ", "Seconds", "Time against ours", "Largest error"], rows)


if __name__ == "__main__":
    compile_all()
    problem = load_problem()
    grid(problem)
    maximum_likelihood(problem)
