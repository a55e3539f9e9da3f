"""Mutations and copy number, as further columns beside expression."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np


class FeatureKind(IntEnum):
    """What a column of the cohort's matrix measures. Arrays hold it as its number."""

    EXPRESSION = 0
    MUTATION = 1
    COPY_NUMBER = 2

    @property
    def setting(self) -> str:
        """The config key of its file."""
        return _SETTINGS[self]

    @property
    def suffix(self) -> str:
        """What follows the gene in a feature's name."""
        return KINDS.get(self.setting, "")


ALTERATIONS = (FeatureKind.MUTATION, FeatureKind.COPY_NUMBER)
KINDS = {"mutations": " [mutation]", "copy_number": " [copy number]"}  # suffixes, by config key
_SETTINGS = {
    FeatureKind.EXPRESSION: "expression",
    FeatureKind.MUTATION: "mutations",
    FeatureKind.COPY_NUMBER: "copy_number",
}


def kinds_of(names: Sequence[str] | np.ndarray) -> np.ndarray:
    """Each feature's FeatureKind."""
    kinds, names = np.full(len(names), FeatureKind.EXPRESSION, int), np.asarray(names, str)
    for kind in ALTERATIONS:
        kinds[np.char.endswith(names, kind.suffix)] = kind
    return kinds


def missing_limits(kinds: np.ndarray, max_missing: float) -> np.ndarray:
    """A line that was not profiled takes the mean, however many such lines there are."""
    return np.where(kinds == FeatureKind.EXPRESSION, max_missing, 1.0)
