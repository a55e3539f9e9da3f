"""The priors' draws and densities, which the kernels now have themselves."""

from types import ModuleType

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]


def exponentials(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Draw standard exponentials in float32."""
    return rng.standard_exponential(shape, np.float32)


def normals(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Draw standard normals in float32."""
    return rng.standard_normal(shape, np.float32)


def add_log_densities(module: ModuleType) -> None:
    """Give each prior its `log_density` of log τ², up to a constant."""
    module.Prior.log_density = staticmethod(_abstract)
    module.Horseshoe.log_density = staticmethod(lambda tau2: 0.5 * np.log(tau2) - np.log1p(tau2))
    module.Lasso.log_density = staticmethod(lambda tau2: -np.log(tau2) - 1 / tau2)


def _abstract(tau2: NDArray[np.float64]) -> NDArray[np.float64]:
    raise NotImplementedError("each prior has its own density")
