"""The digests that say which data a fit was made from. Stored fits rest on every byte of them."""

from collections.abc import Mapping, Sequence

import numpy as np

from drugscreen.store.files import digest

# The `genes`; and the `lines`, with their `tissues`, `groups`, and any `families` and `batches`.
Names = Mapping[str, list[str]]


def drug_digests(
    labels: Sequence[str], responses: np.ndarray, X: np.ndarray, names: Names
) -> list[str]:
    """Return a digest of each drug's data, which covers only the lines that it was measured on."""
    columns = [names["lines"], names["groups"], X]
    if any(any(names.get(key, ())) for key in ("families", "batches")):
        columns += [names["families"], names["batches"]]
    by_line = np.array([digest(*line) for line in zip(*columns, strict=True)])
    genes, digests = digest(names["genes"]), []
    for label, y in zip(labels, responses, strict=True):
        measured = ~np.isnan(y)
        digests.append(digest(label, genes, by_line[measured], y[measured]))
    return digests


def tissue_digest(names: Names) -> str:
    """Return a digest of the lines' tissues."""
    return digest(names["lines"], names["tissues"])


def group_digest(names: Names, responses: np.ndarray, stratified: bool) -> str:
    """Return a digest of all that the common folds are drawn from."""
    if stratified:
        return digest(names["groups"], responses)
    return digest(names["groups"])
