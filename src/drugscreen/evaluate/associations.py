"""associations.tsv: the genes, mutations and copy numbers that go with each drug's response."""

import logging

import numpy as np
import pandas as pd

from drugscreen.cohort.drugs.matching import drug_aliases_of, match_drugs
from drugscreen.cohort.genes.features import missing_limits
from drugscreen.cohort.lookup import find_features, gene_symbols
from drugscreen.cohort.reference import Reference
from drugscreen.cohort.stored import Cohort
from drugscreen.core.correlation import correlations
from drugscreen.core.errors import some
from drugscreen.core.measure import End
from drugscreen.core.notes import Code, warning
from drugscreen.evaluate.gene_tests import Scores, associate, q_values_over_drugs, weighted_q_values
from drugscreen.learn.gene_ranking import top_genes
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

log = logging.getLogger(__name__)

OF_INTEREST, FROM_REFERENCE = "of interest", "reference"  # why a gene was tested first
LISTED = 100  # of each drug's smallest p, beside those found or tested first
_REFERENCE_GENES = 20  # genes for each drug
_FEWEST_REFERENCE_LINES = 30


def write_associations(out: Layout, settings: Settings, cohort: Cohort, folders: list[str]) -> None:
    """Test every feature against each of these drugs, and write associations.tsv."""
    symbols, drugs = gene_symbols(out), [cohort.drugs[folder].label for folder in folders]
    of_interest = _of_interest(settings.genes_of_interest or [], cohort.genes, symbols)
    suggested = _suggested(out, settings, cohort, drugs)
    features = Scores.of(cohort.expression)
    missing = np.isnan(cohort.expression).mean(axis=0)
    usable = missing <= missing_limits(cohort.kinds, settings.max_missing_expression)
    tests, q_by_drug = [], []
    for folder, drug in zip(folders, drugs, strict=True):
        effect, p = associate(features, cohort.responses[folder], cohort.tissues)
        effect[~usable], p[~usable] = np.nan, np.nan
        tests.append((effect, p))
        q_by_drug.append(weighted_q_values(p, [of_interest, suggested[drug]]))

    tables = []
    for drug, (effect, p), q in zip(drugs, tests, q_values_over_drugs(q_by_drug), strict=True):
        found = q < settings.false_discovery_rate
        listed = found | of_interest | suggested[drug]
        listed[np.argsort(p, kind="stable")[: min(LISTED, (~np.isnan(p)).sum())]] = True
        rows = np.flatnonzero(listed)
        first = np.select([of_interest, suggested[drug]], [OF_INTEREST, FROM_REFERENCE], "")
        columns = {
            "drug": drug,
            "gene": cohort.genes[rows],
            "effect": effect[rows],
            "p": p[rows],
            "q": q[rows],
            "found": found[rows],
            "high_in": _high_in(effect[rows], cohort.description.measure.sensitive),
            "tested_first": first[rows],
            "symbol": symbols[rows],
        }
        tables.append(pd.DataFrame(columns).sort_values(["q", "p"], kind="stable"))
    write_table(out.associations, pd.concat(tables))


def _high_in(effects: np.ndarray, sensitive: End | None) -> np.ndarray:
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


def _suggested(
    out: Layout, settings: Settings, cohort: Cohort, drugs: list[str]
) -> dict[str, np.ndarray]:
    """Return, for each drug, which features the reference's other lines point to."""
    suggested = {drug: np.zeros(len(cohort.genes), bool) for drug in drugs}
    if not cohort.reference:
        return suggested
    reference = cohort.reference.without(np.arange(len(cohort.lines)))
    matches = match_drugs(drugs, reference.drugs.tolist(), drug_aliases_of(out, settings))
    for drug, genes in strongest_genes(reference, matches, settings.max_missing_expression).items():
        suggested[drug][genes] = True
    return suggested


def strongest_genes(
    reference: Reference, matches: dict[str, list[str]], max_missing: float
) -> dict[str, np.ndarray]:
    """Return the cohort's columns that correlate most with each drug's matches in the reference."""
    lines = np.arange(len(reference.responses))
    if not matches or len(lines) < _FEWEST_REFERENCE_LINES:
        return {}
    drugs, responses = [], []
    for drug, names in matches.items():
        of_matches = reference.responses[:, np.isin(reference.drugs, names)]
        measured = ~np.isnan(of_matches).all(axis=1)
        if measured.sum() >= _FEWEST_REFERENCE_LINES:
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
