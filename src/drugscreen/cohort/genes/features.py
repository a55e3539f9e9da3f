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
        """The config key of the file that holds this kind."""
        return _SETTINGS[self]

    @property
    def suffix(self) -> str:
        """What follows the gene in the name of a feature of this kind."""
        return KINDS.get(self.setting, "")


ALTERATIONS = (FeatureKind.MUTATION, FeatureKind.COPY_NUMBER)
KINDS = {"mutations": " [mutation]", "copy_number": " [copy number]"}  # suffixes, by config key
_SETTINGS = {
    FeatureKind.EXPRESSION: "expression",
    FeatureKind.MUTATION: "mutations",
    FeatureKind.COPY_NUMBER: "copy_number",
}


def kinds_of(names: Sequence[str] | np.ndarray) -> np.ndarray:
    """Return each feature's `FeatureKind`, from the suffix of its name."""
    kinds, names = np.full(len(names), FeatureKind.EXPRESSION, int), np.asarray(names, str)
    for kind in ALTERATIONS:
        kinds[np.char.endswith(names, kind.suffix)] = kind
    return kinds


def missing_limits(kinds: np.ndarray, max_missing: float) -> np.ndarray:
    """Return the share of lines in which each feature may be missing, and still be used.

    Alterations have no limit: a line that was not profiled takes the mean.
    """
    return np.where(kinds == FeatureKind.EXPRESSION, max_missing, 1.0)
