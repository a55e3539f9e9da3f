"""The Bayesian lasso and elastic net by the stationary phase approximation (Michoel 2018).

The public API is `__all__`. Its examples assume `import saddlenet as sn` and `import numpy as np`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from saddlenet.densities import (
        credible_interval,
        log_partition,
        log_partition_limit,
        marginal_density,
        marginal_points,
        predictive_density,
    )
    from saddlenet.estimators.elastic_net import BayesianElasticNet, BayesianElasticNetCV
    from saddlenet.estimators.logistic import BayesianLogisticNet, BayesianLogisticNetCV
    from saddlenet.estimators.samplers import BayesianLasso, HorseshoeRegression
    from saddlenet.evidence import Evidence
    from saddlenet.hyperparameters import (
        from_glmnet,
        from_sklearn,
        map_tau,
        mu_for_nonzero,
        mu_path,
        to_glmnet,
        to_sklearn,
    )
    from saddlenet.mean import cyclic_grid, mean_grid, posterior_mean, solve_grid
    from saddlenet.moments import posterior_moments
    from saddlenet.problem import Problem
    from saddlenet.sampling import gibbs, sample_shrinkage
    from saddlenet.scaling import standardize
    from saddlenet.warning import ConvergenceWarning

__all__ = [
    "BayesianElasticNet",
    "BayesianElasticNetCV",
    "BayesianLasso",
    "BayesianLogisticNet",
    "BayesianLogisticNetCV",
    "ConvergenceWarning",
    "Evidence",
    "HorseshoeRegression",
    "Problem",
    "credible_interval",
    "cyclic_grid",
    "from_glmnet",
    "from_sklearn",
    "gibbs",
    "log_partition",
    "log_partition_limit",
    "map_tau",
    "marginal_density",
    "marginal_points",
    "mean_grid",
    "mu_for_nonzero",
    "mu_path",
    "posterior_mean",
    "posterior_moments",
    "predictive_density",
    "sample_shrinkage",
    "solve_grid",
    "standardize",
    "to_glmnet",
    "to_sklearn",
]

# Names load on first use, from the first of these that has them. The later ones import SciPy
# and scikit-learn, which takes longer than a fit.
_MODULES = (
    "scaling", "mean", "hyperparameters", "sampling", "moments", "densities", "evidence", "warning",
    "estimators.elastic_net", "estimators.samplers", "estimators.logistic",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    for module in _MODULES if name in __all__ else ():
        if found := getattr(import_module(f"saddlenet.{module}"), name, None):
            globals()[name] = found
            return found
    raise AttributeError(f"module 'saddlenet' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
