"""leads.tsv: the one gene to name for a drug, and the genes that the data cannot tell from it."""

import logging
from collections.abc import Collection, Mapping
from enum import StrEnum, auto
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from drugscreen.cohort.annotation import gene_label, gene_symbols
from drugscreen.cohort.stored import Cohort, missing_limits
from drugscreen.core.notes import Code, some, warning
from drugscreen.core.statistics import correlations
from drugscreen.evaluate.associations import high_in, lines_tested
from drugscreen.models.ensemble.fitting import plain_fits
from drugscreen.models.ensemble.regressions import Predictors
from drugscreen.models.training import scaled
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table, write_table

log = logging.getLogger(__name__)

SURE = 0.9  # the inclusion probability at which a predictable drug's top gene is its lead
BY_MODEL, BY_TEST = "model", "test"  # what makes a gene the lead
SEPARATOR = "; "  # between alternatives
# The least |r| of an alternative with the lead. A sure lead has beaten loosely correlated genes.
_CORRELATED, _CORRELATED_IF_SURE = 0.5, 0.7
_TOLD_APART = 0.05  # the two-sided p at which the lead goes with the response more closely
_MOST_ALTERNATIVES = 5
# Lines that differ from the rest in a feature: under the first it is weak, and under the second
# never strong.
_VERY_FEW_CARRIERS, _FEW_CARRIERS = 5, 10
_LIKELY = 0.5  # the inclusion probability below which another gene may as well be the lead
_COLUMNS = [
    "drug", "gene", "probability", "alternatives", "evidence", "found", "high_in", "symbol",
    "alternative_symbols", "converged", "support", "test_agrees", "n", "n_mutated",
]  # fmt: skip
_OF_THE_MODEL = [
    "drug", "column", "probability", "rivals", "evidence", "found", "slope", "converged",
]  # fmt: skip


class Support(StrEnum):
    """How well the data support a lead."""

    STRONG = auto()
    MODERATE = auto()
    WEAK = auto()


def write_leads(
    out: Layout,
    settings: Settings,
    cohort: Cohort,
    predictable: Collection[str],
    effects: Mapping[str, np.ndarray],
) -> None:
    """Write leads.tsv, from the drugs that are `predictable` and the stored associations.

    `effects` has every feature's effect in the test of single genes, by drug.
    """
    column_of = pd.Index(cohort.genes)
    found = {
        drug: column_of.get_indexer(rows.gene)
        for drug, rows in read_table(out.associations).query("found").groupby("drug")
    }
    measured = cohort.responses_by_label
    responses = {drug: cohort.relations.independent(y) for drug, y in measured.items()}
    X, limit = cohort.relations.independent(cohort.expression), settings.max_missing_expression
    table = leads(X, cohort.kinds, responses, predictable, found, limit)

    names = cohort.genes.tolist()
    labels = list(map(gene_label, names, gene_symbols(out).tolist()))
    for heading, others, spelling in (
        ("gene", "alternatives", names),
        ("symbol", "alternative_symbols", labels),
    ):
        table[heading] = [spelling[column] for column in table.column]
        table[others] = [SEPARATOR.join(spelling[j] for j in columns) for columns in table.rivals]
    judged = [
        _judged(row, cohort, measured[row.drug], effects[row.drug]) for row in table.itertuples()
    ]
    table = table.join(
        pd.DataFrame(judged, columns=["sign", "support", "test_agrees", "n", "n_mutated"])
    )
    table["high_in"] = high_in(table.sign.to_numpy(float), cohort.description.measure.sensitive)
    table["n_mutated"] = table.n_mutated.astype("Int64")
    write_table(out.leads, table[_COLUMNS])
    if unsettled := [row.drug for row in table.itertuples() if not row.converged]:
        text = f"the probabilities in {out.leads} did not converge for {some(unsettled)}."
        log.warning(warning(Code.UNCONVERGED, text))


def _judged(lead: Any, cohort: Cohort, y: np.ndarray, effects: np.ndarray) -> dict[str, Any]:
    """Return a lead's direction and support, and the lines that it rests on."""
    tested = np.nan_to_num(effects[lead.column])
    sign = np.sign(lead.slope if lead.evidence == BY_MODEL else tested)
    agrees = bool(tested * sign > 0)
    values = cohort.relations.unit_means(
        np.where(np.isnan(y), np.nan, cohort.expression[:, lead.column])
    )
    counts = np.unique(values[~np.isnan(values)], return_counts=True)[1]
    carriers = counts.sum() - counts.max(initial=0)
    tally = lines_tested(cohort, y, np.array([lead.column]))
    return {
        "sign": sign,
        "support": support_of(lead.probability, lead.found, agrees and lead.converged, carriers),
        "test_agrees": agrees,
        **{heading: column[0] for heading, column in tally.items()},
    }


def support_of(probability: float, is_found: bool, agrees: bool, carriers: int) -> Support:
    """Grade a lead by the sparse model's `probability` and by the test of single genes.

    `agrees` is whether the two give it one direction. `carriers` are the unrelated lines that
    differ from the feature's commonest value, such as the mutated ones.
    """
    if not agrees or probability < _LIKELY or carriers < _VERY_FEW_CARRIERS:
        return Support.WEAK
    if carriers < _FEW_CARRIERS:
        return Support.MODERATE if is_found else Support.WEAK
    return Support.STRONG if is_found and probability > SURE else Support.MODERATE


def leads(
    X: np.ndarray,
    kinds: np.ndarray,
    responses: Mapping[str, np.ndarray],
    predictable: Collection[str],
    found: Mapping[str, np.ndarray],
    max_missing: float,
) -> pd.DataFrame:
    """Return a row for each drug that has a lead: its `column` of X, and those of its `rivals`.

    The rows of X must be independent. `found` has the columns found for a drug, best first.
    """
    if not (predictable or found):
        return pd.DataFrame(columns=_OF_THE_MODEL)
    Y, limits = np.transpose(list(responses.values())), missing_limits(kinds, max_missing)
    lines = np.flatnonzero(~np.isnan(Y).all(axis=1))
    genes = scaled(X, lines, limits, np.float32)
    fits = plain_fits(Predictors.of(genes.Z, genes.scale, kinds[genes.genes]), Y[lines])
    rows = []
    for (drug, y), (blend, effects) in zip(responses.items(), fits, strict=True):
        probability, slopes = np.zeros((2, X.shape[1]))
        slopes[genes.genes[blend.sparse]] = effects.mean
        probability[genes.genes[blend.sparse]] = effects.inclusion
        if drug in predictable and probability.max() > SURE:
            lead, evidence = _surest(probability, genes.genes[blend.sparse], effects.mean), BY_MODEL
        elif drug in found:
            lead, evidence = int(found[drug][probability[found[drug]].argmax()]), BY_TEST
        else:
            continue
        least_r = _CORRELATED_IF_SURE if probability[lead] > SURE else _CORRELATED
        rivals = _rivals(X, y, lead, least_r, limits)
        is_found = lead in found.get(drug, ())
        slope, converged = slopes[lead], effects.converged
        rows.append((drug, lead, probability[lead], rivals, evidence, is_found, slope, converged))
    return pd.DataFrame(rows, columns=_OF_THE_MODEL)


def _surest(probability: np.ndarray, candidates: np.ndarray, effects: np.ndarray) -> int:
    """Return the likeliest column. Of several that are all but certain, it is the strongest."""
    return int(candidates[np.lexsort((np.abs(effects), probability[candidates].round(3)))[-1]])


def _rivals(
    X: np.ndarray, y: np.ndarray, lead: int, least_r: float, limits: np.ndarray
) -> list[int]:
    """Return the columns that are correlated with the lead, and go with y about as well.

    Those are not significantly behind the lead by Williams's test. The most correlated come first.
    """
    lines = np.flatnonzero(~np.isnan(y + X[:, lead]))
    with_y, with_lead = correlations(X, lines, np.array([y[lines], X[lines, lead]]), limits)
    others = np.flatnonzero(np.abs(with_lead) >= least_r)
    others = others[others != lead]
    # Each gene is turned so that it rises with the lead, and the lead so that it rises with y.
    theirs = with_y[others] * np.sign(with_lead[others] * with_y[lead])
    t = williams_t(abs(with_y[lead]), theirs, np.abs(with_lead[others]), len(lines))
    rivals = others[~(t > special.stdtrit(max(len(lines) - 3, 1), 1 - _TOLD_APART / 2))]
    closest_first = rivals[np.argsort(-np.abs(with_lead[rivals]), kind="stable")]
    return closest_first[:_MOST_ALTERNATIVES].tolist()


def williams_t(first: float, second: np.ndarray, between: np.ndarray, lines: int) -> np.ndarray:
    """Return Williams's t for the difference of two correlations with one variable (Steiger 1980).

    `between` is the correlation of the two others. There are `lines` − 3 degrees of freedom.
    """
    determinant = 1 - first**2 - second**2 - between**2 + 2 * first * second * between
    spread = 2 * determinant * (lines - 1) / max(lines - 3, 1)
    spread += ((first + second) / 2) ** 2 * (1 - between) ** 3
    return (first - second) * np.sqrt((lines - 1) * (1 + between) / np.maximum(spread, 1e-12))
