"""leads.tsv: the one gene to name for a drug, and the genes that the data cannot tell from it."""

import logging
from collections.abc import Collection, Iterator, Mapping
from enum import StrEnum, auto
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from drugscreen.cohort.annotation import gene_label, gene_symbols
from drugscreen.cohort.stored import Cohort, missing_limits
from drugscreen.core.notes import Code, some, warning
from drugscreen.core.statistics import correlations, lists_by, residuals_given
from drugscreen.evaluate.associations import Associations, high_in
from drugscreen.models.ensemble.fitting import plain_fits
from drugscreen.models.ensemble.regressions import Predictors
from drugscreen.models.training import scaled
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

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
_OF_THE_MODEL = ["drug", "column", "probability", "evidence", "found", "slope", "converged"]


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
    associations: Associations,
) -> None:
    """Write leads.tsv, from the drugs that are `predictable` and the tests of single genes."""
    found = {drug: associations.found(drug) for drug in associations.tests}
    found = {drug: columns for drug, columns in found.items() if columns.size}
    tester, relations = associations.tester, cohort.relations
    measured = {drug: tester.tested_responses(y) for drug, y in cohort.responses_by_label.items()}
    Y = relations.independent(np.transpose(list(measured.values())))
    X, limit = relations.independent(cohort.expression), settings.max_missing_expression
    if tester.covariates.size:
        covariates = relations.independent(tester.covariates)
        X, Y = _given(covariates, X), _given(covariates, Y)
    responses = dict(zip(measured, Y.T, strict=True))
    table = leads(X, cohort.kinds, responses, predictable, found, limit)

    names = cohort.genes.tolist()
    labels = list(map(gene_label, names, gene_symbols(out).tolist()))
    for heading, others, spelling in (
        ("gene", "alternatives", names),
        ("symbol", "alternative_symbols", labels),
    ):
        table[heading] = [spelling[column] for column in table.column]
        table[others] = [SEPARATOR.join(spelling[j] for j in columns) for columns in table.rivals]
    judged = [_judged(row, cohort, measured[row.drug], associations) for row in table.itertuples()]
    table = table.join(
        pd.DataFrame(judged, columns=["sign", "support", "test_agrees", "n", "n_mutated"])
    )
    table["high_in"] = high_in(table.sign.to_numpy(float), cohort.description.measure.sensitive)
    table["n_mutated"] = table.n_mutated.astype("Int64")
    write_table(out.leads, table[_COLUMNS])
    if unsettled := [row.drug for row in table.itertuples() if not row.converged]:
        text = f"the probabilities in {out.leads} did not converge for {some(unsettled)}."
        log.warning(warning(Code.UNCONVERGED, text))


def _given(covariates: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return each column less its regression on the covariates. A gap stays a gap."""
    known = np.c_[np.ones(len(values)), covariates]
    present = ~np.isnan(values) & ~np.isnan(known).any(axis=1, keepdims=True)
    left = np.full_like(values, np.nan)
    for columns in lists_by(lambda j: present[:, j].tobytes(), range(left.shape[1])).values():
        if (rows := present[:, columns[0]]).any():
            cells = np.ix_(rows, columns)
            left[cells] = residuals_given(known[rows], values[cells])[0]
    return left


def _judged(lead: Any, cohort: Cohort, y: np.ndarray, associations: Associations) -> dict[str, Any]:
    """Return a lead's direction and support, and the lines that it rests on."""
    tested = np.nan_to_num(associations.tests[lead.drug].effect[lead.column])
    sign = np.sign(lead.slope if lead.evidence == BY_MODEL else tested)
    agrees = bool(tested * sign > 0)
    values = cohort.relations.unit_means(
        np.where(np.isnan(y), np.nan, cohort.expression[:, lead.column])
    )
    counts = np.unique(values[~np.isnan(values)], return_counts=True)[1]
    carriers = counts.sum() - counts.max(initial=0)
    lines, mutated = associations.tester.lines_tested(y)
    return {
        "sign": sign,
        "support": support_of(lead.probability, lead.found, agrees and lead.converged, carriers),
        "test_agrees": agrees,
        "n": lines[lead.column],
        "n_mutated": mutated[lead.column],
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
        return pd.DataFrame(columns=[*_OF_THE_MODEL, "rivals"])
    Y, limits = np.transpose(list(responses.values())), missing_limits(kinds, max_missing)
    lines = np.flatnonzero(~np.isnan(Y).all(axis=1))
    genes = scaled(X, lines, limits, np.float32)
    fits = plain_fits(Predictors.of(genes.Z, genes.scale, kinds[genes.genes]), Y[lines])
    rows = []
    for drug, (blend, effects) in zip(responses, fits, strict=True):
        probability, slopes = np.zeros((2, X.shape[1]))
        slopes[genes.genes[blend.sparse]] = effects.mean
        probability[genes.genes[blend.sparse]] = effects.inclusion
        if drug in predictable and probability.max() > SURE:
            lead, evidence = _surest(probability, genes.genes[blend.sparse], effects.mean), BY_MODEL
        elif drug in found:
            lead, evidence = int(found[drug][probability[found[drug]].argmax()]), BY_TEST
        else:
            continue
        is_found = lead in found.get(drug, ())
        slope, converged = slopes[lead], effects.converged
        rows.append((drug, lead, probability[lead], evidence, is_found, slope, converged))
    table = pd.DataFrame(rows, columns=_OF_THE_MODEL)
    return table.assign(rivals=list(_rivals_of_all(X, responses, table, limits)))


def _surest(probability: np.ndarray, candidates: np.ndarray, effects: np.ndarray) -> int:
    """Return the likeliest column. Of several that are all but certain, it is the strongest."""
    return int(candidates[np.lexsort((np.abs(effects), probability[candidates].round(3)))[-1]])


def _rivals_of_all(
    X: np.ndarray, responses: Mapping[str, np.ndarray], table: pd.DataFrame, limits: np.ndarray
) -> Iterator[list[int]]:
    """Yield the rivals of each lead in the table, from one pass over X for all."""
    if table.empty:
        return
    pairs = np.array([(responses[row.drug], X[:, row.column]) for row in table.itertuples()], float)
    has_both = ~np.isnan(pairs).any(axis=1)
    pairs = np.where(has_both[:, None], pairs, np.nan)
    r = correlations(X, np.arange(len(X)), pairs.reshape(-1, len(X)), limits)
    r = r.reshape(len(table), 2, -1)
    for row, (with_y, with_lead), lines in zip(table.itertuples(), r, has_both, strict=True):
        least_r = _CORRELATED_IF_SURE if row.probability > SURE else _CORRELATED
        yield _rivals(with_y, with_lead, row.column, least_r, lines.sum())


def _rivals(
    with_y: np.ndarray, with_lead: np.ndarray, lead: int, least_r: float, lines: int
) -> list[int]:
    """Return the columns that are correlated with the lead, and go with y about as well.

    Those are not significantly behind the lead by Williams's test. The most correlated come first.
    """
    others = np.flatnonzero(np.abs(with_lead) >= least_r)
    others = others[others != lead]
    # Each gene is turned so that it rises with the lead, and the lead so that it rises with y.
    theirs = with_y[others] * np.sign(with_lead[others] * with_y[lead])
    t = williams_t(abs(with_y[lead]), theirs, np.abs(with_lead[others]), lines)
    rivals = others[~(t > special.stdtrit(max(lines - 3, 1), 1 - _TOLD_APART / 2))]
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
