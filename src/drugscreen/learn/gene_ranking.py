"""Choosing the genes that correlate most with a response."""

import numpy as np


def top_genes(r: np.ndarray, wanted: int) -> np.ndarray:
    """Return the columns of the `wanted` usable genes of largest |r|, in the matrix's order."""
    usable = int((~np.isnan(r)).sum())
    # Rounding lets position, not the last bit, decide between identical genes.
    return np.sort(np.argsort(-np.abs(r).round(12), kind="stable")[: min(wanted, max(usable, 1))])
