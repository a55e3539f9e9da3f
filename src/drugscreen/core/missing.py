"""Missing values: means over the others, and numbers such as −999 that stand for one."""

from collections.abc import Callable

import numpy as np

from drugscreen.core.errors import InputError, some

# −999, 9999 and 999.9; and the codes −888 and −777 of surveys and clinical tables.
_PLACEHOLDERS = (99, 999, 9999, 99_999, 999_999, 99.9, 999.9, 9999.9, 999.99, 888, 8888, 777, 7777)
_FAR = 3  # times the range of all the other values


def mean_of_present(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """Return the mean along an axis, ignoring NaN. With no value it is NaN, and nothing warns."""
    count = (~np.isnan(values)).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(count, count, np.nan)


def mean_filled(values: np.ndarray) -> np.ndarray:
    """Replace each NaN by its column's mean, or by 0 if the column has no value."""
    if not (gaps := np.isnan(values)).any():
        return values
    return np.where(gaps, np.nan_to_num(mean_of_present(values)), values)


def refuse_placeholders(values: np.ndarray, source: str, name_of: Callable[[int], str]) -> None:
    """Refuse such a number if it lies far beyond all other values, and name its cells.

    `name_of` names a cell by its position in the flattened values.
    """
    ends = [end.reduce(values, None, initial=np.nan) for end in (np.fmin, np.fmax)]
    codes = np.array(_PLACEHOLDERS, values.dtype)
    if not np.isin(np.abs(ends), codes).any():
        return
    is_code = np.isin(np.abs(values), codes)
    if not (others := values[~is_code & ~np.isnan(values)]).size:
        return
    low, high = others.min(), others.max()
    reach = _FAR * max(high - low, abs(low), abs(high))
    # Among values that are never negative, −999 is out of place however large they are.
    is_far = (values < (0 if low >= 0 else low - reach)) | (values > high + reach)
    if (cells := np.flatnonzero(is_code & is_far)).size:
        named = some(f"{values.flat[i]:g} at {name_of(int(i))}" for i in cells)
        raise InputError(
            f"{source} has {named}, where the other values run from {low:.3g} to {high:.3g}. That "
            "seems to stand for a missing value. Write NA there, or leave the cells empty."
        )
