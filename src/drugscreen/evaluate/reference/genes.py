"""The genes that a reference screen points to, as weights for the tests of our own."""

from collections.abc import Mapping

import numpy as np

from drugscreen.cohort.reference import Reference
from drugscreen.evaluate.gene_tests import Scores, associate
from drugscreen.evaluate.pooled_score import fisher_z

FEWEST_REFERENCE_LINES = 30  # that are not ours, for the reference to say anything of a drug
_STEEPNESS = 2  # a gene's weight is exp(this × its z-score in the reference)


def reference_z_scores(
    reference: Reference, matches: Mapping[str, list[str]], n_features: int, max_missing: float
) -> dict[str, np.ndarray]:
    """Return, for each matched drug, the z-score of each of the cohort's features in the reference.

    It is that of our own test, within tissues. A feature that the reference lacks has NaN.
    """
    lines = len(reference.responses)
    if not matches or lines < FEWEST_REFERENCE_LINES:
        return {}
    features = Scores.of(reference.expression)
    is_usable = np.isnan(reference.expression).mean(axis=0) <= max_missing
    tissues = np.full(lines, "") if reference.tissues is None else reference.tissues
    z_scores = {}
    for drug, names in matches.items():
        of_matches = reference.responses[:, np.isin(reference.drugs, names)]
        measured = ~np.isnan(of_matches).all(axis=1)
        if measured.sum() >= FEWEST_REFERENCE_LINES:
            y = np.where(measured, Scores.of(of_matches).values.sum(axis=1), np.nan)
            r = np.where(is_usable, associate(features, y, tissues)[0], np.nan)
            z_scores[drug] = np.full(n_features, np.nan, np.float32)
            z_scores[drug][reference.genes] = fisher_z(r) * np.sqrt(measured.sum() - 3)
    return z_scores


def reference_weights(z_scores: np.ndarray, effects: np.ndarray, sign: int | None) -> np.ndarray:
    """Return the weight of each feature's two-sided test. The weights are shares of the whole.

    A feature's share is spent on the direction that it has in the reference: it counts twice if its
    effect here agrees, and otherwise not at all. `sign` is 1 if the two measures run the same way,
    and −1 if not. If it is None, both directions count.
    """
    strength = np.where(np.isnan(effects), np.nan, np.abs(z_scores)).astype(float)
    if np.isnan(strength).all():
        return np.zeros(len(effects))
    shares = np.nan_to_num(np.exp(_STEEPNESS * (strength - np.nanmax(strength))))
    shares /= shares.sum()
    return shares if sign is None else 2 * shares * (sign * z_scores * effects > 0)
