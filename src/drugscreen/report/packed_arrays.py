"""Columns as bytes in text, which are small enough to go into a page. arrays.js unpacks them."""

import base64
from typing import Any

import numpy as np
import pandas as pd


def packed_array(values: np.ndarray) -> dict[str, Any]:
    """Pack numbers in their own type."""
    little_endian = values.astype(values.dtype.newbyteorder("<"))
    return {"type": values.dtype.name, "bytes": base64.b64encode(little_endian.tobytes()).decode()}


def packed_codes(codes: np.ndarray | pd.Series) -> dict[str, Any]:
    """Pack whole numbers that are not negative, in the smallest type that holds them."""
    codes = np.asarray(codes)
    return packed_array(codes.astype(np.min_scalar_type(codes.max(initial=0))))


def packed_words(column: pd.Series) -> dict[str, Any]:
    """Pack a column of a few distinct texts."""
    words = pd.Categorical(column)
    return packed_codes(words.codes) | {"words": list(words.categories)}
