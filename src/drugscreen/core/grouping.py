"""Grouping rows and items, without a data frame."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

T = TypeVar("T")
K = TypeVar("K")


def grouped(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct combinations of these codes, in the order in which they appear.

    Return each row's group, and each group's first row.
    """
    import pandas as pd

    group = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        group = pd.factorize(group * (int(key.max(initial=0)) + 1) + key)[0]
    highest = np.maximum.accumulate(group)
    return group, np.flatnonzero(np.diff(highest, prepend=-1))


def pivot(
    row: np.ndarray, column: np.ndarray, values: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, int]:
    """Return the matrix of each cell's mean value, and how many cells had several values."""
    cell, size = np.ravel_multi_index((row, column), shape), shape[0] * shape[1]
    count = np.bincount(cell[~np.isnan(values)], minlength=size)
    total = np.bincount(cell, np.nan_to_num(values), size)
    return (total / np.where(count, count, np.nan)).reshape(shape), int((count > 1).sum())


def lists_by(key: Callable[[T], K], items: Iterable[T]) -> defaultdict[K, list[T]]:
    """Return the items in a list for each key, in their order. Any other key has an empty list."""
    lists = defaultdict(list)
    for item in items:
        lists[key(item)].append(item)
    return lists
