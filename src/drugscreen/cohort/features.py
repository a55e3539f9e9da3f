"""Mutations and copy number, as further columns beside expression."""

from collections.abc import Sequence

import numpy as np

# The config key, and the mark that a feature of that kind keeps in its name.
KINDS = {"mutations": " [mutation]", "copy_number": " [copy number]"}


def kinds_of(names: Sequence[str] | np.ndarray) -> np.ndarray:
    """0 for expression, and from 1 up in the order of KINDS."""
    kinds, names = np.zeros(len(names), int), np.asarray(names, str)
    for k, mark in enumerate(KINDS.values(), 1):
        kinds[np.char.endswith(names, mark)] = k
    return kinds


def missing_limits(kinds: np.ndarray, max_missing: float) -> np.ndarray:
    """A line that was not profiled takes the mean, however many such lines there are."""
    return np.where(kinds == 0, max_missing, 1.0)
