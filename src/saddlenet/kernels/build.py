"""The options that all kernels are compiled with."""

from typing import Any

import numba

# A kernel neither allocates nor raises.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
helper = numba.njit(inline="always", **OPTIONS)
