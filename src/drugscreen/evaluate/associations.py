"""associations.tsv: the genes, mutations and copy numbers that go with each drug's response."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.drugs.matching import drug_synonyms, match_drugs
from drugscreen.cohort.genes.features import FeatureKind, missing_limits
from drugscreen.cohort.lookup import find_features, gene_symbols
from drugscreen.cohort.stored import Cohort
from drugscreen.core.errors import some
from drugscreen.core.measure import End
from drugscreen.core.notes import Code, warning
from drugscreen.evaluate.gene_tests import (
    Scores,
    associate,
    profiled_alike,
    q_values_over_drugs,
    weighted_q_values,
)
from drugscreen.evaluate.reference.genes import reference_weights, reference_z_scores
from drugscreen.learn.gene_ranking import top_genes
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

log = logging.getLogger(__name__)

OF_INTEREST, FROM_REFERENCE = "of interest", "reference"  # why a gene was tested first
LISTED = 100  # of each drug's smallest p, beside those found or tested first
_REFERENCE_GENES = 20  # of greatest weight, which are listed for each drug


def write_associations(
    out: Layout, settings: Settings, cohort: Cohort, folders: list[str]
) -> dict[str, np.ndarray]:
    """Test every feature against each of these drugs, and write associations.tsv.

    Return every feature's effect by drug, as the table lists only some.
    """
    symbols, drugs = gene_symbols(out), [cohort.drugs[folder].label for folder in folders]
    of_interest = _of_interest(settings.genes_of_interest or [], cohort.genes, symbols)
    in_reference = _in_reference(out, settings, cohort, drugs)
    features = Scores.of(cohort.relations.unit_means(cohort.expression))
    missing = np.isnan(cohort.expression).mean(axis=0)
    usable = missing <= missing_limits(cohort.kinds, settings.max_missing_expression)
    # A line that was not profiled is left out of an alteration's test, and is not average in it.
    alterations = np.flatnonzero(cohort.kinds != FeatureKind.EXPRESSION)
    partly_profiled = [
        (columns, profiled, _scores_among(profiled, cohort, columns))
        for columns, profiled in profiled_alike(cohort.expression, alterations)
        if profiled.any()
    ]
    tests, q_by_drug = [], []
    for folder, drug in zip(folders, drugs, strict=True):
        y = cohort.responses[folder]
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
    for folder, drug, (effect, p), q in zip(folders, drugs, tests, q_values, strict=True):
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
            **lines_tested(cohort, cohort.responses[folder], rows),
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
