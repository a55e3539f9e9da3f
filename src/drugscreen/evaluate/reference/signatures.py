"""signatures.tsv: whether the reference's model of the same drug holds in our lines."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from drugscreen.core.false_discovery import q_values
from drugscreen.core.relations import Relations
from drugscreen.evaluate.gene_tests import Scores, associate
from drugscreen.evaluate.reference.responses import ReferenceResponses

_COLUMNS = ["drug", "reference_drug", "r", "p", "q", "found", "lines", "converged"]


def signatures(
    responses: Mapping[str, np.ndarray],
    reference: ReferenceResponses,
    matches: Mapping[str, list[str]],
    tissues: np.ndarray,
    relations: Relations,
    rate: float,
    sides: int = 1,
) -> pd.DataFrame:
    """Test each matched drug against the reference's predictions, as one gene would be tested.

    `responses` must run the way that the reference's do. If that was guessed, `sides` is 2.
    """
    rows = []
    for drug, y in responses.items():
        if drug not in matches:
            continue
        predicted = relations.unit_means(reference.mean_prediction(matches[drug]))
        (r,), (two_sided,) = associate(Scores.of(predicted[:, None]), y, tissues, relations)
        row = {
            "drug": drug,
            "reference_drug": "; ".join(matches[drug]),
            "r": r,
            "p": np.minimum(sides * (two_sided / 2 if r > 0 else 1 - two_sided / 2), 1),
            "lines": relations.of(~np.isnan(y)).n_units,
            "converged": reference.converged[np.isin(reference.drugs, matches[drug])].all(),
        }
        rows.append(row)
    table = pd.DataFrame(rows, columns=_COLUMNS)
    q = q_values(table.p.to_numpy(float))
    return table.assign(q=q, found=(q < rate) & (table.r > 0)).sort_values("p", kind="stable")
