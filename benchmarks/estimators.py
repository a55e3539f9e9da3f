"""Do the estimators predict well, and do their intervals hold? python -m benchmarks.estimators

Each figure is a mean over the draws of a design. scikit-learn's estimators have their defaults.
"""

import logging
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from sklearn.linear_model import BayesianRidge, ElasticNetCV

import saddlenet as sn
from benchmarks.common import print_table
from benchmarks.designs import DESIGNS, Design, Draw

SEEDS = range(2000, 2060)  # nothing was tuned on these
SAMPLED_SEEDS = SEEDS[:10]
OURS = {"default": sn.BayesianElasticNet(), "CV": sn.BayesianElasticNetCV()}
OVERFITTED = {"overfitted": sn.BayesianElasticNet(lam=0.01, mu=0.002, tau=1e6)}
SAMPLERS = {"horseshoe": sn.HorseshoeRegression(0), "lasso": sn.BayesianLasso(0)}
THEIRS = {"BayesianRidge": BayesianRidge(), "ElasticNetCV": ElasticNetCV()}


def within(values: np.ndarray, limits: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    return (limits[0] <= values) & (values <= limits[1])


def figures(name: str, model: sn.BayesianElasticNet, draw: Draw) -> dict[str, float]:
    found = {f"R² {name}": model.fit(draw.X, draw.y).score(draw.X_test, draw.y_test)}
    if name not in THEIRS:
        found[f"cover {name}"] = within(draw.y_test, model.predict_interval(draw.X_test)).mean()
        found[f"converged {name}"] = model.converged_
    if name in OURS and draw.coef.any():
        found[f"effects {name}"] = within(draw.coef, model.coef_interval())[draw.coef != 0].mean()
    return found


def one_draw(design: Design, seed: int) -> dict[str, object]:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")  # failures to converge are counted
    models = OURS | OVERFITTED | THEIRS | (SAMPLERS if seed in SAMPLED_SEEDS else {})
    draw, found = design.draw(seed), {"design": str(design)}
    for name, model in models.items():
        found |= figures(name, model, draw)
    return found


def show(means: pd.DataFrame, columns: list[str], form: str) -> None:
    cells = means[columns].map(lambda value: "" if np.isnan(value) else format(value, form))
    print_table(["n × p, effects, true R²", *columns], cells.reset_index().to_numpy().tolist())


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        draws = pd.DataFrame(pool.map(one_draw, *zip(*product(DESIGNS, SEEDS), strict=True)))
    means = draws.set_index("design").astype(float).groupby("design", sort=False).mean()
    show(
        means, [f"R² {name}" for name in ("default", "BayesianRidge", "CV", "ElasticNetCV")], ".3f"
    )
    for figure in ("cover", "effects", "converged"):
        show(means, [name for name in means if name.startswith(figure)], ".1%")
