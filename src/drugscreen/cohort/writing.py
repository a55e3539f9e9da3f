"""Storing a cohort, with the digests that decide which fits are out of date."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.correlation import correlations
from drugscreen.cohort.features import kinds_of, missing_limits
from drugscreen.cohort.reference import Reference
from drugscreen.store.files import atomic, digest, write_json, write_npz
from drugscreen.store.layout import Layout


def write_cohort(
    out: Layout,
    X: np.ndarray,
    responses: np.ndarray,
    names: Mapping[str, list[str]],
    drugs: pd.DataFrame,
    about: Mapping[str, Any],
    max_missing: float,
    reference: Reference | None = None,
) -> None:
    """`names` holds the genes, and each line's name, tissue and group. `drugs` is drugs.tsv."""
    kept, aside = drugs[drugs.kept], drugs[~drugs.kept]
    responses = responses[kept.index]
    with atomic(out.expression) as part, part.open("wb") as file:
        np.save(file, X)
    write_npz(out.arrays, {"responses": responses, **{k: np.array(v) for k, v in names.items()}})
    values = np.unique(responses[~np.isnan(responses)])
    record = {
        "drugs": _drug_records(kept, responses, X, names, max_missing),
        "set_aside": dict(zip(aside.drug, aside.reason, strict=True)),
        "classes": values.tolist() if len(values) == 2 else None,
        "tissue_digest": digest(names["lines"], names["tissues"]),
    }
    digests = {
        "groups": digest(names["groups"], *[responses] * (len(values) == 2)),
        "tissues": record["tissue_digest"],
        "screen": digest(record["drugs"]),
        "reference": reference and reference.write(out.reference),
    }
    write_json(out.cohort, {**record, "digests": digests, **about})


def _drug_records(
    kept: pd.DataFrame,
    responses: np.ndarray,
    X: np.ndarray,
    names: Mapping[str, list[str]],
    max_missing: float,
) -> list[dict[str, Any]]:
    """A drug's digest covers just the data of its own fits, so that other changes spare them."""
    by_line = np.array([digest(*p) for p in zip(names["lines"], names["groups"], X, strict=True)])
    genes, records = digest(names["genes"]), []
    limits = missing_limits(kinds_of(names["genes"]), max_missing)
    strongest = np.fmax.reduce(np.abs(correlations(X, np.arange(len(X)), responses, limits)), 1)
    for drug, folder, y, r in zip(kept.drug, kept.folder, responses, strongest, strict=True):
        lines = np.flatnonzero(~np.isnan(y))
        mu_max = round(float(np.nan_to_num(r)) / 2, 10)  # rounding hides the other drugs' presence
        own = digest(drug, genes, by_line[lines], y[lines])
        records.append({"drug": drug, "folder": folder, "digest": own, "mu_max": mu_max})
    return records
