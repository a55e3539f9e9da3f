"""Retired code of `evaluate`."""

import numpy as np

from drugscreen.cohort.reference import Reference
from drugscreen.core.correlation import correlations
from drugscreen.evaluate.gene_tests import Scores
from drugscreen.evaluate.reference.genes import FEWEST_REFERENCE_LINES
from drugscreen.learn.gene_ranking import top_genes

_REFERENCE_GENES = 20


def strongest_genes(
    reference: Reference, matches: dict[str, list[str]], max_missing: float
) -> dict[str, np.ndarray]:
    """Return the cohort's columns that correlate most with each drug's matches in the reference."""
    lines = np.arange(len(reference.responses))
    if not matches or len(lines) < FEWEST_REFERENCE_LINES:
        return {}
    drugs, responses = [], []
    for drug, names in matches.items():
        of_matches = reference.responses[:, np.isin(reference.drugs, names)]
        measured = ~np.isnan(of_matches).all(axis=1)
        if measured.sum() >= FEWEST_REFERENCE_LINES:
            y = Scores.of(of_matches).values.sum(axis=1)
            drugs.append(drug)
            responses.append(np.where(measured, y, np.nan))
    if not drugs:
        return {}
    r = correlations(reference.expression, lines, np.array(responses), max_missing)
    return {
        drug: reference.genes[top_genes(drug_r, _REFERENCE_GENES)]
        for drug, drug_r in zip(drugs, r, strict=True)
    }
