"""The genes, mutations and copy numbers that go with each drug's response.

all_associations.parquet has every test, and associations.tsv those that are worth a look.
"""

import logging
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from drugscreen.cohort.annotation import find_features, gene_symbols
from drugscreen.cohort.drugs import drug_synonyms, match_drugs
from drugscreen.cohort.stored import Cohort, Reference
from drugscreen.core.measure import End
from drugscreen.core.notes import Code, some, warning
from drugscreen.core.statistics import fisher_z, q_values, top_genes
from drugscreen.evaluate.gene_tests import GeneTester, Scores, associate
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import writing_parquet, writing_rows

log = logging.getLogger(__name__)

OF_INTEREST, FROM_REFERENCE = "of interest", "reference"  # why a gene was tested first
LISTED = 100  # of each drug's smallest p, beside those found or tested first
_REFERENCE_GENES = 20  # of greatest weight, which are listed for each drug

FEWEST_REFERENCE_LINES = 30  # that are not ours, for the reference to say anything of a drug
_STEEPNESS = 2  # a gene's weight is exp(this × its z-score in the reference)

_SCHEMA = pa.schema(
    {
        "drug": pa.string(),
        "gene": pa.string(),
        "effect": pa.float64(),
        "p": pa.float64(),
        "q": pa.float64(),
        "found": pa.bool_(),
        "high_in": pa.string(),
        "tested_first": pa.string(),
        "symbol": pa.string(),
        "n": pa.int64(),
        "n_mutated": pa.int64(),
        "lower": pa.float64(),
        "upper": pa.float64(),
        "difference": pa.float64(),
    }
)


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
) -> "Associations":
    """Test every feature against each of these drugs, and write both tables of the tests."""
    found = Associations(out, settings, cohort, drug_ids)
    with (
        writing_parquet(out.all_associations, _SCHEMA) as add_to_all,
        writing_rows(out.associations, _SCHEMA.names) as add_to_listed,
    ):
        for drug in found.tests:
            table = found.table(drug)
            add_to_all(table)
            add_to_listed(table.take(found.listed(drug)))
    return found


class Associations:
    """Every feature's test against each of some drugs, with its false discovery rate."""

    def __init__(
        self, out: Layout, settings: Settings, cohort: Cohort, drug_ids: list[str]
    ) -> None:
        self._cohort, self._rate = cohort, settings.false_discovery_rate
        self._responses = {cohort.drugs[one].label: cohort.responses[one] for one in drug_ids}
        self.tester = GeneTester(cohort, settings.max_missing_expression, settings.confidence_level)
        self.tests = {drug: self.tester.test(y) for drug, y in self._responses.items()}

        symbols = gene_symbols(out)
        self._names = {"gene": pa.array(cohort.genes), "symbol": pa.array(symbols)}
        self._of_interest = _of_interest(settings.genes_of_interest or [], cohort.genes, symbols)
        self._in_reference = _in_reference(out, settings, cohort, list(self.tests))
        q_by_drug = q_values_over_drugs(list(map(self._q_within, self.tests)))
        self._q = dict(zip(self.tests, q_by_drug, strict=True))

    def found(self, drug: str) -> np.ndarray:
        """Return the features that were found for a drug, best first."""
        listed = self.listed(drug)
        return listed[self._q[drug][listed] < self._rate]

    def listed(self, drug: str) -> np.ndarray:
        """Return the features that associations.tsv has for a drug, best first."""
        p, q = self.tests[drug].p, self._q[drug]
        is_listed = (q < self._rate) | self._of_interest | self._suggested(drug)
        is_listed[np.argsort(p, kind="stable")[: min(LISTED, (~np.isnan(p)).sum())]] = True
        features = np.flatnonzero(is_listed)
        return features[np.lexsort((p[features], q[features]))]

    def table(self, drug: str) -> pa.Table:
        """Return a drug's rows of all_associations.parquet, in the order of the features."""
        (effect, p, margin), q, y = self.tests[drug], self._q[drug], self._responses[drug]
        lines, mutated = self.tester.lines_tested(y)
        first = np.select([self._of_interest, self._suggested(drug)], [1, 2])
        columns = self._names | {
            "drug": pa.repeat(drug, len(p)),
            "effect": effect,
            "p": p,
            "q": q,
            "found": q < self._rate,
            "high_in": high_in(effect, self._cohort.description.measure.sensitive),
            "tested_first": pa.array(["", OF_INTEREST, FROM_REFERENCE]).take(first),
            "n": lines,
            "n_mutated": mutated,
            "lower": np.maximum(effect - margin, -1),
            "upper": np.minimum(effect + margin, 1),
            "difference": self.tester.differences(y),
        }
        arrays = [pa.array(columns[one.name], one.type, from_pandas=True) for one in _SCHEMA]
        return pa.table(arrays, schema=_SCHEMA)

    def _q_within(self, drug: str) -> np.ndarray:
        tests, graded = self.tests[drug], None
        if drug in self._in_reference:
            sign = self._cohort.description.reference_sign
            graded = reference_weights(self._in_reference[drug], tests.effect, sign)
        return weighted_q_values(tests.p, [self._of_interest], graded)

    def _suggested(self, drug: str) -> np.ndarray:
        suggested = np.zeros(len(self._of_interest), bool)
        if drug in self._in_reference:
            suggested[top_genes(self._in_reference[drug], _REFERENCE_GENES)] = True
        return suggested


def stored_tests(
    out: Layout, drugs: Collection[str], columns: list[str]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield those of these drugs that all_associations.parquet has, each with its own rows.

    A row's index is its feature's position in the cohort.
    """
    with out.all_associations.open("rb") as file:
        stored = pq.ParquetFile(file)
        for group in range(stored.num_row_groups):  # each drug has one
            drug = stored.read_row_group(group, ["drug"])["drug"][0].as_py()
            if drug in drugs:
                yield drug, stored.read_row_group(group, columns).to_pandas()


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
