"""associations.tsv: the genes, mutations and copy numbers that go with each drug's response."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from drugscreen.cohort.annotation import find_features, gene_symbols
from drugscreen.cohort.drugs import drug_synonyms, match_drugs
from drugscreen.cohort.stored import Cohort, FeatureKind, Reference, missing_limits
from drugscreen.core.measure import End
from drugscreen.core.notes import Code, some, warning
from drugscreen.core.relations import Relations
from drugscreen.core.statistics import fisher_z, lists_by, q_values, top_genes
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

log = logging.getLogger(__name__)

_CHUNK = 2000  # features at a time, which bounds the memory
_FEWEST_DEGREES_OF_FREEDOM = 4
_FEW_LINES = 25  # with more, the t distribution holds for ranks as far out as is needed

OF_INTEREST, FROM_REFERENCE = "of interest", "reference"  # why a gene was tested first
LISTED = 100  # of each drug's smallest p, beside those found or tested first
_REFERENCE_GENES = 20  # of greatest weight, which are listed for each drug

FEWEST_REFERENCE_LINES = 30  # that are not ours, for the reference to say anything of a drug
_STEEPNESS = 2  # a gene's weight is exp(this × its z-score in the reference)


@dataclass(frozen=True)
class Scores:
    """Normal scores of columns, on which one extreme line counts for no more than the highest."""

    values: np.ndarray  # a missing value is 0, the mean
    spread: np.ndarray  # of each column, over what it would be with no tie and no gap

    @classmethod
    def of(cls, X: np.ndarray) -> "Scores":
        """Return the normal scores of each column of X."""
        values = np.empty(X.shape, np.float32)
        for first in range(0, X.shape[1], _CHUNK):
            values[:, first : first + _CHUNK] = _normal_scores(X[:, first : first + _CHUNK])
        return cls(values, np.minimum(values.std(axis=0) / _untied_spread(len(X)), 1))


def _untied_spread(lines: int) -> float:
    """Return the standard deviation of this many distinct values' scores, which is just under 1."""
    return float(_normal_scores(np.arange(lines, dtype=float)[:, None]).std())


def _normal_scores(X: np.ndarray) -> np.ndarray:
    """Return the mean of a normal variable between the quantiles that a value and its ties span."""
    frame = pd.DataFrame(X)
    counts = np.maximum(frame.count().to_numpy(), 1)
    low = (frame.rank(method="min").to_numpy() - 1) / counts
    high = frame.rank(method="max").to_numpy() / counts

    def density(quantile: np.ndarray) -> np.ndarray:
        return np.exp(-(special.ndtri(quantile) ** 2) / 2) / np.sqrt(2 * np.pi)

    return np.nan_to_num((density(low) - density(high)) / (high - low))


def associate(
    features: Scores, y: np.ndarray, tissues: np.ndarray, relations: Relations | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return each feature's partial correlation with y, given the tissue, and its two-sided p.

    Both are NaN for a feature that does not vary within any tissue. With `relations`, the test is
    of units and within batches too, and `features` must be the scores of the units' means.
    """
    relations = relations or Relations.none(len(y))
    as_measured, tissues = relations.unit_means(y), tissues[relations.first_lines]
    measured = ~np.isnan(as_measured)
    if measured.sum() <= _FEWEST_DEGREES_OF_FREEDOM:
        return np.full(len(features.spread), np.nan), np.full(len(features.spread), np.nan)
    X = features.values if measured.all() else features.values[measured]
    response = Scores.of(relations.independent(y)[measured, None])
    if relations.has_batches:  # removing their shifts hides ties, and does not undo them
        response = replace(response, spread=Scores.of(as_measured[measured, None]).spread)
    strata = _strata_basis(tissues[measured], relations.batch_shares()[measured])
    freedom = len(X) - len(strata) - 1
    scores = response.values[:, 0]
    residuals = scores - strata @ scores @ strata
    if freedom < _FEWEST_DEGREES_OF_FREEDOM or residuals.std() < 1e-6:
        return np.full(X.shape[1], np.nan), np.full(X.shape[1], np.nan)

    squares = np.einsum("ij,ij->j", X, X).astype(float)
    within = squares - ((strata @ X).astype(float) ** 2).sum(axis=0)
    within[within <= 1e-4 * squares] = np.nan
    r = np.clip(residuals @ X / np.sqrt(within * (residuals @ residuals)), -1, 1)
    # The t-test holds if either side has normal scores with no ties. Where both have ties, r is
    # lowered to what it would be on average if those of the less tied side were broken at random.
    tested = r * np.maximum(features.spread, response.spread)
    if len(X) < _FEW_LINES:
        # So few lines have few orders, and a perfect match of ranks is no miracle. Each score
        # stands for a range of values, so r is lowered in the same way as for ties.
        tested *= _untied_spread(len(X))
    return r, special.betainc(freedom / 2, 0.5, 1 - tested**2)


def _profiled_alike(values: np.ndarray, columns: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Split those of these columns that have gaps into sets with the same gaps.

    Return each set's columns, and whether each row has values there.
    """
    columns = columns[np.isnan(values[:, columns]).any(axis=0)]
    alike = lists_by(lambda column: np.isnan(values[:, column]).tobytes(), columns).values()
    return [(np.array(one), ~np.isnan(values[:, one[0]])) for one in alike]


def _strata_basis(tissues: np.ndarray, batch_shares: np.ndarray) -> np.ndarray:
    """Return orthonormal rows that span the tissues and the batches of some lines.

    A line alone in its tissue joins those with none.
    """
    _, tissue, sizes = np.unique(tissues, return_inverse=True, return_counts=True)
    labels = np.where(sizes[tissue] > 1, tissues, "")
    members = np.c_[labels[:, None] == np.unique(labels), batch_shares]
    return linalg.orth(members, rcond=1e-6).T.astype(np.float32)


def weighted_q_values(
    p: np.ndarray, favoured: list[np.ndarray], graded: np.ndarray | None = None
) -> np.ndarray:
    """Return one drug's q-values. All features, and each favoured set, get an equal share.

    So do the `graded` weights, which spread one share unevenly. No weight may depend on the data
    that gave p (Genovese, Roeder and Wasserman 2006).
    """
    tested = ~np.isnan(p)
    sets = [members & tested for members in (tested, *favoured)]
    if not (shares := [members / members.sum() for members in sets if members.any()]):
        return p.copy()
    weights = tested.sum() * np.mean(shares if graded is None else [*shares, graded], axis=0)
    return np.minimum(q_values(p / np.where(tested, weights, 1)), 1)


def q_values_over_drugs(by_drug: list[np.ndarray]) -> list[np.ndarray]:
    """Raise each drug's q-values, so that they also hold over the drugs with any discovery.

    If k of m drugs have one, each is tested at k/m of the rate (Benjamini and Bogomolov 2014).
    """
    smallest = np.array([np.fmin.reduce(q) for q in by_drug])
    rates = np.sort(q_values(smallest[~np.isnan(smallest)]))  # at which the kth drug has one
    if not rates.size:
        return by_drug
    shares = np.arange(1, len(rates) + 1) / len(rates)
    adjusted = []
    for q in by_drug:
        # The least of max(rates[k], q / shares[k]) is on either side of where the two cross.
        k = np.minimum(np.searchsorted(rates * shares, q), len(rates) - 1)
        options = [np.maximum(rates[i], q / shares[i]) for i in (k, np.maximum(k - 1, 0))]
        adjusted.append(np.minimum(np.minimum(*options), 1))
    return adjusted


def write_associations(
    out: Layout, settings: Settings, cohort: Cohort, drug_ids: list[str]
) -> dict[str, np.ndarray]:
    """Test every feature against each of these drugs, and write associations.tsv.

    Return every feature's effect by drug, as the table lists only some.
    """
    symbols, drugs = gene_symbols(out), [cohort.drugs[drug_id].label for drug_id in drug_ids]
    of_interest = _of_interest(settings.genes_of_interest or [], cohort.genes, symbols)
    in_reference = _in_reference(out, settings, cohort, drugs)
    features = Scores.of(cohort.relations.unit_means(cohort.expression))
    missing = np.isnan(cohort.expression).mean(axis=0)
    usable = missing <= missing_limits(cohort.kinds, settings.max_missing_expression)
    # A line that was not profiled is left out of an alteration's test, and is not average in it.
    alterations = np.flatnonzero(cohort.kinds != FeatureKind.EXPRESSION)
    partly_profiled = [
        (columns, profiled, _scores_among(profiled, cohort, columns))
        for columns, profiled in _profiled_alike(cohort.expression, alterations)
        if profiled.any()
    ]
    tests, q_by_drug = [], []
    for drug_id, drug in zip(drug_ids, drugs, strict=True):
        y = cohort.responses[drug_id]
        effect, p = associate(features, y, cohort.tissues, cohort.relations)
        for columns, profiled, scores in partly_profiled:
            effect[columns], p[columns] = associate(
                scores, y[profiled], cohort.tissues[profiled], cohort.relations.of(profiled)
            )
        effect[~usable], p[~usable] = np.nan, np.nan
        tests.append((effect, p))
        graded = None
        if drug in in_reference:
            sign = cohort.description.reference_sign
            graded = reference_weights(in_reference[drug], effect, sign)
        q_by_drug.append(weighted_q_values(p, [of_interest], graded))

    tables = []
    q_values = q_values_over_drugs(q_by_drug)
    for drug_id, drug, (effect, p), q in zip(drug_ids, drugs, tests, q_values, strict=True):
        found = q < settings.false_discovery_rate
        suggested = np.zeros(len(p), bool)
        if drug in in_reference:
            suggested[top_genes(in_reference[drug], _REFERENCE_GENES)] = True
        listed = found | of_interest | suggested
        listed[np.argsort(p, kind="stable")[: min(LISTED, (~np.isnan(p)).sum())]] = True
        rows = np.flatnonzero(listed)
        first = np.select([of_interest, suggested], [OF_INTEREST, FROM_REFERENCE], "")
        table = {
            "drug": drug,
            "gene": cohort.genes[rows],
            "effect": effect[rows],
            "p": p[rows],
            "q": q[rows],
            "found": found[rows],
            "high_in": high_in(effect[rows], cohort.description.measure.sensitive),
            "tested_first": first[rows],
            "symbol": symbols[rows],
            **lines_tested(cohort, cohort.responses[drug_id], rows),
        }
        tables.append(pd.DataFrame(table).sort_values(["q", "p"], kind="stable"))
    write_table(out.associations, pd.concat(tables))
    return {drug: effect for drug, (effect, _) in zip(drugs, tests, strict=True)}


def _scores_among(lines: np.ndarray, cohort: Cohort, columns: np.ndarray) -> Scores:
    values = cohort.expression[np.ix_(lines, columns)]
    return Scores.of(cohort.relations.of(lines).unit_means(values))


def lines_tested(cohort: Cohort, y: np.ndarray, columns: np.ndarray) -> dict[str, Any]:
    """Return `n`, the lines that have both y and each of these features, and `n_mutated`."""
    values = cohort.expression[np.ix_(~np.isnan(y), columns)]
    mutated = pd.array((values > 0).sum(axis=0), "Int64")
    mutated[cohort.kinds[columns] != FeatureKind.MUTATION] = pd.NA
    return {"n": (~np.isnan(values)).sum(axis=0), "n_mutated": mutated}


def high_in(effects: np.ndarray, sensitive: End | None) -> np.ndarray:
    """Return whether each feature is high, or mutated, in the sensitive or the resistant lines."""
    if not sensitive:
        return np.full(len(effects), "")
    towards_sensitive = effects if sensitive is End.HIGH else -effects
    return np.select([towards_sensitive > 0, towards_sensitive < 0], ["sensitive", "resistant"], "")


def _of_interest(names: list[str], genes: np.ndarray, symbols: np.ndarray) -> np.ndarray:
    chosen, found = np.zeros(len(genes), bool), find_features(names, genes, symbols)
    for columns in found.values():
        chosen[columns] = True
    if absent := [name for name, columns in found.items() if not columns]:
        text = (
            f"these `genes_of_interest` are not in the data, and were not tested: {some(absent)}. "
            "Name them as data/annotation.tsv does."
        )
        log.warning(warning(Code.GENE_NAMES, text))
    return chosen


def _in_reference(
    out: Layout, settings: Settings, cohort: Cohort, drugs: list[str]
) -> dict[str, np.ndarray]:
    """Return every feature's z-score in the reference's other lines, for each drug that it has."""
    if not cohort.reference:
        return {}
    reference = cohort.reference.without(np.arange(len(cohort.lines)))
    matches = match_drugs(drugs, reference.drugs.tolist(), drug_synonyms(out, settings))
    limit = settings.max_missing_expression
    return reference_z_scores(reference, matches, len(cohort.genes), limit)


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
    z_scores = {}
    for drug, names in matches.items():
        of_matches = reference.responses[:, np.isin(reference.drugs, names)]
        measured = ~np.isnan(of_matches).all(axis=1)
        if measured.sum() >= FEWEST_REFERENCE_LINES:
            y = np.where(measured, Scores.of(of_matches).values.sum(axis=1), np.nan)
            r = np.where(is_usable, associate(features, y, reference.tissues)[0], np.nan)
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
