"""Argument checks that name the argument."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


class UnconvergedWarning(UserWarning):
    """The base of `ConvergenceWarning`, which a filter can name without importing scikit-learn."""


def finite_array(name: str, value: ArrayLike, shape: tuple[int | None, ...] | None = None) -> Array:
    """Return `value` as finite float64. A None in `shape` stands for any length but zero."""
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        array = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
    if shape is not None and not (
        array.ndim == len(shape)
        and all(
            have == want or (want is None and have)
            for have, want in zip(array.shape, shape, strict=True)
        )
    ):
        wanted = ", ".join("1 or more" if want is None else str(want) for want in shape)
        raise ValueError(f"{name} must have shape ({wanted}), not {array.shape}")
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist())
        what = "NaN" if np.isnan(np.atleast_1d(array)[place]) else "infinity"
        raise ValueError(f"{name} must be finite, but has {what} at index {list(place)}")
    return array


def positive(name: str, value: Any, *, zero: bool = False, infinity: bool = False) -> float:
    """Return `value` as a number above zero. The flags admit either end of that range."""
    try:
        number = float(value) if np.ndim(value) == 0 else np.nan
    except (TypeError, ValueError):
        number = np.nan
    if not (0 < number < np.inf or (zero and number == 0) or (infinity and number == np.inf)):
        kind = "number" if infinity else "finite number"
        raise ValueError(f"{name} must be a {kind} {'≥' if zero else '>'} 0, not {value}")
    return number


def positives(name: str, values: Any, *, infinity: bool = False) -> Array:
    """Return `values` as an array of one or more numbers above zero."""
    if np.ndim(values) != 1 or len(values) == 0:
        raise ValueError(f"{name} must be a list of one or more numbers, not {values}")
    return np.array([positive(f"{name}[{i}]", v, infinity=infinity) for i, v in enumerate(values)])


def count(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as a whole number of at least `least`."""
    if not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{name} must be a whole number ≥ {least}, not {value!r}")
    return int(value)


def symmetric(name: str, value: ArrayLike, size: int) -> Array:
    """Return `value` as a finite, symmetric matrix of this size."""
    matrix = finite_array(name, value, (size, size))
    if np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
        raise ValueError(f"{name} must be symmetric")
    return matrix
