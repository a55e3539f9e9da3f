"""Storing a cohort, with the digests that decide which fits are out of date."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.digests import Names, drug_digests, group_digest, tissue_digest
from drugscreen.cohort.genes.features import kinds_of, missing_limits
from drugscreen.core.correlation import correlations
from drugscreen.core.notes import notes_record
from drugscreen.store.files import atomic, digest, write_json, write_npz
from drugscreen.store.layout import Layout


def write_expression(out: Layout, X: np.ndarray) -> None:
    """Store the matched lines' features as npy, which jobs map from disk."""
    with atomic(out.expression) as part, part.open("wb") as file:
        np.save(file, X)


def write_kept_drugs(
    out: Layout,
    X: np.ndarray,
    responses: np.ndarray,
    names: Names,
    drugs: pd.DataFrame,
    about: Mapping[str, Any],
    max_missing: float,
    reference_digest: str | None,
) -> None:
    """Write cohort.npz and cohort.json. `drugs` is drugs.tsv, and `about` has further entries."""
    kept, aside = drugs[drugs.kept], drugs[~drugs.kept]
    responses = responses[kept.index]
    write_npz(out.arrays, {"responses": responses, **{k: np.array(v) for k, v in names.items()}})

    values = np.unique(responses[~np.isnan(responses)])
    classes = values.tolist() if len(values) == 2 else None
    entries = _drug_entries(kept, responses, X, names, max_missing)
    of_tissues = tissue_digest(names)
    record = {
        "drugs": entries,
        "set_aside": dict(zip(aside.drug, aside.reason, strict=True)),
        "classes": classes,
        "tissue_digest": of_tissues,
        "digests": {
            "groups": group_digest(names, responses, stratified=bool(classes)),
            "tissues": of_tissues,
            "screen": digest(entries),
            "reference": reference_digest,
        },
    }
    write_json(out.cohort, {**record, **about, **notes_record(about.get("notes", ()))})


def _drug_entries(
    kept: pd.DataFrame, responses: np.ndarray, X: np.ndarray, names: Names, max_missing: float
) -> list[dict[str, Any]]:
    limits = missing_limits(kinds_of(names["genes"]), max_missing)
    r = correlations(X, np.arange(len(X)), responses, limits)
    strongest = np.nan_to_num(np.fmax.reduce(np.abs(r), axis=1))
    # Rounding hides the other drugs' presence in the matrix product.
    mu_maxes = [round(float(value) / 2, 10) for value in strongest]
    digests = drug_digests(list(kept.drug), responses, X, names)
    return [
        {"drug": drug, "folder": folder, "digest": drug_digest, "mu_max": mu_max}
        for drug, folder, drug_digest, mu_max in zip(
            kept.drug, kept.folder, digests, mu_maxes, strict=True
        )
    ]
