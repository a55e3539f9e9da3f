"""Random draws in float32, which the kernels now make themselves."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]


def exponentials(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Draw standard exponentials in float32."""
    return rng.standard_exponential(shape, np.float32)


def normals(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Draw standard normals in float32."""
    return rng.standard_normal(shape, np.float32)
