"""Our drugs beside those of a reference, and beside each other. Likeness hints at a mechanism."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from drugscreen.cohort.drugs import drug_synonyms, match_drugs, targets
from drugscreen.cohort.stored import Cohort, Reference
from drugscreen.core.notes import InputError
from drugscreen.core.relations import Relations
from drugscreen.core.statistics import mean_of_present, q_values, residuals_given, unit_rows
from drugscreen.evaluate.associations import FEWEST_REFERENCE_LINES
from drugscreen.evaluate.gene_tests import Scores, associate
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.ensemble.fitting import clipped_and_filled, plain_fits, reference_basis
from drugscreen.models.folds import derive_seed
from drugscreen.models.training import scaled
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table
from saddlenet.scaling import standardize_columns

_SAME_MEASURE = 0.95  # the r with the plain mean, above which another measure adds nothing
_LEAST_EVENNESS = 1 / 3  # about the share of the drugs that a general measure must rest on

CALL_P = 0.05  # for the most alike pathway, allowing for all that were tried
FEWEST_DRUGS = 10  # whose mean is general sensitivity, and not what they have in common
_FEWEST_LINES = 10
_MOST_ALIKE = 0.3  # the mean r among a screen's other drugs, above which they are of one kind
_PERMUTATIONS = 999
_NO_PATHWAY = re.compile(r"other\b.*|unclassified|unknown|misc\w*", re.IGNORECASE)

_SIGNATURE_COLUMNS = ["drug", "reference_drug", "r", "p", "q", "found", "lines", "converged"]

_LISTED, _FEWEST = 10, 10  # neighbours of a drug, and lines that a pair must share
_NEIGHBOUR_COLUMNS = ["drug", "reference_drug", "r", "lines", "measured_lines", "pathway"]
_PATHWAY_COLUMNS = ["drug", "pathway", "rank", "p", "found", "r", "reference_drugs"]


@dataclass(frozen=True)
class ReferenceResponses:
    """Our lines × the reference's drugs, in each drug's standard deviations.

    A line that the reference lacks has NaN in `measured`. A drug that it has in too few other
    lines has NaN in `predicted`.
    """

    drugs: np.ndarray
    measured: np.ndarray
    predicted: np.ndarray  # from expression, by models that saw none of our lines
    converged: np.ndarray  # whether each drug's model did
    general: np.ndarray  # the drugs' weights, with a column for each measure of general sensitivity

    @classmethod
    def of(cls, reference: Reference, expression: np.ndarray, max_missing: float) -> Self:
        """Look up and predict the lines of this expression, which is the cohort's."""
        standardised, _, spreads = standardize_columns(reference.responses)
        complete = clipped_and_filled(standardised)
        measured = np.full((len(expression), len(reference.drugs)), np.nan)
        is_shared = (reference.partner >= 0) & ~np.isnan(standardised).all(axis=1)
        measured[reference.partner[is_shared]] = complete[is_shared]
        predicted, converged = _predicted(reference, expression, max_missing)
        return cls(reference.drugs, measured, predicted, converged, _general(complete, spreads))

    @cached_property
    def best(self) -> np.ndarray:
        """The measured responses, or for a line that the reference lacks, the predicted ones."""
        can_predict = not np.isnan(self.predicted).all()
        predicted = np.nan_to_num(self.predicted) if can_predict else self.predicted
        return np.where(np.isnan(self.measured), predicted, self.measured)

    def mean_prediction(self, names: list[str]) -> np.ndarray:
        """Return each line's mean prediction for these drugs, as for several entries of one."""
        return mean_of_present(self.predicted[:, np.isin(self.drugs, names)], axis=1)


def _predicted(
    reference: Reference, expression: np.ndarray, max_missing: float
) -> tuple[np.ndarray, np.ndarray]:
    lines = np.arange(len(expression))
    others = reference.without(lines)
    predicted = np.full((len(lines), len(others.drugs)), np.nan)
    converged = np.ones(len(others.drugs), bool)
    drugs = np.flatnonzero((~np.isnan(others.responses)).sum(axis=0) >= FEWEST_REFERENCE_LINES)
    if drugs.size:
        ours = scaled(expression, lines, max_missing, np.float32)
        basis, values = reference_basis(others, ours, max_missing), expression[:, ours.genes]
        fits = plain_fits(basis.predictors, others.responses[:, drugs])
        for drug, (blend, effects) in zip(drugs, fits, strict=True):
            predicted[:, drug], converged[drug] = basis.predict(blend, values), effects.converged
    return predicted, converged


def _general(responses: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    """Return the drugs' weights in their plain mean, their mean as measured, and their first axis.

    These differ if a screen has many inactive drugs, which vary little and vary together. One that
    is the plain mean again, or that rests on a few drugs, would only take away a pathway.
    """
    _, axes = np.linalg.eigh(responses.T @ responses)
    weights = np.c_[np.ones_like(spreads), spreads, axes[:, -1]]
    measures = unit_rows((responses @ weights).T)
    is_another = np.abs(measures @ measures[0]) < _SAME_MEASURE
    evenness = weights.sum(axis=0) ** 2 / (len(weights) * (weights**2).sum(axis=0))
    return weights[:, np.r_[True, (is_another & (evenness > _LEAST_EVENNESS))[1:]]]


@dataclass(frozen=True)
class Likeness:
    """A drug's responses and those of the reference's drugs, with general sensitivity removed.

    The last axis of each array is the units in which the drug was measured.
    """

    response: np.ndarray  # before that removal
    ours: np.ndarray  # of length 1
    theirs: np.ndarray  # a row of length 1 for each of the reference's drugs
    removed: np.ndarray  # a row for each covariate
    measured_lines: int  # that the reference has measured, and not only predicted

    @classmethod
    def of(
        cls,
        y: np.ndarray,
        other_drugs: np.ndarray,
        reference: ReferenceResponses,
        relations: Relations,
    ) -> Self | None:
        """Set a drug beside the reference, or return None if it has too few lines for that.

        `y` must run the way that the reference does. `other_drugs` is lines × our other drugs.
        """
        best = reference.best
        lines = ~np.isnan(y) & ~np.isnan(best).any(axis=1)
        if (relations := relations.of(lines)).n_independent < _FEWEST_LINES:
            return None
        theirs, removed = relations.independent(best[lines]), relations.batch_shares()
        if len(reference.drugs) >= FEWEST_DRUGS:
            removed = np.c_[removed, theirs @ reference.general]
        others = standardize_columns(relations.independent(other_drugs[lines]))[0]
        removed = np.c_[removed, _own_general_sensitivity(others, removed)]
        response = relations.independent(y[lines])
        rows = unit_rows(residuals_given(removed, np.c_[response, theirs])[0].T)
        measured_lines = relations.of(~np.isnan(reference.measured[lines, 0])).n_units
        return (
            cls(response, rows[0], rows[1:], removed.T, measured_lines) if rows[0].any() else None
        )

    @property
    def r(self) -> np.ndarray:
        """The partial correlation with each of the reference's drugs."""
        return self.theirs @ self.ours

    def pathways(self, members: Mapping[str, list[int]], seed: int, sides: int = 1) -> pd.DataFrame:
        """Rank the pathways by the drug's r with the mean of their `members`, which are rows.

        p is the share of permutations in which any pathway does as well. Permuting the response is
        exact for noise, and permuting its residuals suits a merely toxic drug, so p is the larger
        of the two. If the screens' directions were guessed, `sides` is 2.
        """
        profiles = unit_rows(
            np.array([self.theirs[rows].mean(axis=0) for rows in members.values()])
        )
        r = profiles @ self.ours
        rng, as_good = np.random.default_rng(seed), np.zeros(len(r), int)
        for values in (self.response, self.ours):
            permuted = rng.permuted(np.tile(values, (_PERMUTATIONS, 1)), axis=1)
            left, _ = residuals_given(self.removed.T, permuted.T)
            best_by_chance = (unit_rows(left.T) @ profiles.T).max(axis=1)
            as_good = np.maximum(as_good, (best_by_chance >= r[:, None]).sum(axis=1))
        columns = {
            "pathway": list(members),
            "p": np.minimum(sides * (1 + as_good) / (1 + _PERMUTATIONS), 1),
            "r": r,
            "reference_drugs": list(map(len, members.values())),
        }
        table = pd.DataFrame(columns).sort_values("r", ascending=False, kind="stable")
        rank = np.arange(1, len(table) + 1)
        return table.assign(rank=rank, found=(rank == 1) & (table.p < CALL_P) & (table.r > 0))


def pathway_members(pathways: list[str]) -> dict[str, list[int]]:
    """Return the positions of each pathway's drugs. A drug may have several, parted by `;`."""
    members: dict[str, list[int]] = {}
    for position, listed in enumerate(pathways):
        for pathway in {name.strip() for name in listed.split(";")} - {""}:
            if not _NO_PATHWAY.fullmatch(pathway):
                members.setdefault(pathway, []).append(position)
    return dict(sorted(members.items()))


def _own_general_sensitivity(others: np.ndarray, removed: np.ndarray) -> np.ndarray:
    """Return the mean of our other standardised drugs as a column, or no column if it will not do.

    It shows general sensitivity as our own assay has it. But the mean of a few drugs, or of a
    series of analogues, is their mechanism.
    """
    count, none = others.shape[1], np.empty((len(others), 0))
    if count < FEWEST_DRUGS:
        return none
    left = unit_rows(residuals_given(removed, np.nan_to_num(others))[0].T)
    mean_r = ((left.sum(axis=0) ** 2).sum() - count) / (count * (count - 1))
    return none if mean_r > _MOST_ALIKE else np.nan_to_num(mean_of_present(others, axis=1))[:, None]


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
        (r,), (two_sided,), _ = associate(Scores.of(predicted[:, None]), y, tissues, relations)
        row = {
            "drug": drug,
            "reference_drug": "; ".join(matches[drug]),
            "r": r,
            "p": np.minimum(sides * (two_sided / 2 if r > 0 else 1 - two_sided / 2), 1),
            "lines": relations.of(~np.isnan(y)).n_units,
            "converged": reference.converged[np.isin(reference.drugs, matches[drug])].all(),
        }
        rows.append(row)
    table = pd.DataFrame(rows, columns=_SIGNATURE_COLUMNS)
    q = q_values(table.p.to_numpy(float))
    return table.assign(q=q, found=(q < rate) & (table.r > 0)).sort_values("p", kind="stable")


def write_neighbours(out: Layout, settings: Settings) -> None:
    """Write neighbours.tsv, resembles.tsv and signatures.tsv, which compare with the reference."""
    cohort = Cohort(out)
    drug_ids = FitCatalog(out, settings, cohort.description).drug_ids()
    if not cohort.reference:
        raise InputError(f"{out.neighbours} compares with another screen. Set `reference`.")
    reference = ReferenceResponses.of(
        cohort.reference, cohort.expression, settings.max_missing_expression
    )
    of_all = cohort.responses_by_label
    their_drugs = reference.drugs.tolist()
    matches = match_drugs(list(of_all), their_drugs, drug_synonyms(out, settings))
    sign, sides = cohort.description.reference_sign, 1
    if sign is None:
        sign, sides = _likelier_sign(of_all, reference, matches), 2
    responses = {
        cohort.drugs[drug_id].label: sign * cohort.responses[drug_id] for drug_id in drug_ids
    }

    rate = settings.false_discovery_rate
    tested = signatures(
        responses, reference, matches, cohort.tissues, cohort.relations, rate, sides
    )
    write_table(out.signatures, tested)

    known = targets(out, settings, their_drugs)
    pathways = np.array([known.get(drug, ("", ""))[1] for drug in their_drugs])
    members = pathway_members(pathways.tolist())
    alike, resembled = [], []
    for drug, y in responses.items():
        others = np.transpose([values for other, values in of_all.items() if other != drug])
        others = others.reshape(len(y), len(of_all) - 1)
        if likeness := Likeness.of(y, others, reference, cohort.relations):
            alike.append(_most_alike(likeness, reference.drugs, pathways).assign(drug=drug))
            if members:
                seed = derive_seed(settings.seed, drug, "pathways")
                resembled.append(likeness.pathways(members, seed, sides).assign(drug=drug))
    write_table(out.neighbours, _joined(alike, _NEIGHBOUR_COLUMNS))
    write_table(out.resembles, _joined(resembled, _PATHWAY_COLUMNS))


def _likelier_sign(
    responses: dict[str, np.ndarray], reference: ReferenceResponses, matches: dict[str, list[str]]
) -> int:
    """Return 1 if our measure seems to run as the reference's does, and otherwise −1.

    The drugs that both screens have decide, or else general sensitivity does.
    """
    best, agreement = reference.best, 0.0
    for drug, y in responses.items():
        if drug in matches or not matches:
            columns = np.isin(reference.drugs, matches.get(drug, reference.drugs))
            ours, theirs = unit_rows(np.array([y, best[:, columns].mean(axis=1)]))
            agreement += ours @ theirs
    return 1 if agreement >= 0 else -1


def _most_alike(likeness: Likeness, drugs: np.ndarray, pathways: np.ndarray) -> pd.DataFrame:
    columns = {
        "reference_drug": drugs,
        "r": likeness.r,
        "lines": len(likeness.ours),
        "measured_lines": likeness.measured_lines,
        "pathway": pathways,
    }
    return pd.DataFrame(columns)[likeness.theirs.any(axis=1)].nlargest(_LISTED, "r")


def _joined(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    return pd.concat(tables)[columns] if tables else pd.DataFrame(columns=columns)


def neighbours(
    ours: np.ndarray, drugs: Sequence[str], theirs: np.ndarray, others: Sequence[str]
) -> pd.DataFrame:
    """List, for each of our drugs, the others of largest |r| over the lines that both have.

    `ours` and `theirs` are the same lines × `drugs` and `others`.
    """
    has_x, has_y = (~np.isnan(ours)).astype(float), (~np.isnan(theirs)).astype(float)
    x, y = (np.nan_to_num(values - mean_of_present(values)) for values in (ours, theirs))
    # Each product sums, for every pair of drugs, over the lines that both have.
    n, sum_x, sum_y = has_x.T @ has_y, x.T @ has_y, has_x.T @ y
    covariance = n * (x.T @ y) - sum_x * sum_y
    variance_x = n * (x.T**2 @ has_y) - sum_x**2
    variance_y = n * (has_x.T @ y**2) - sum_y**2
    with np.errstate(divide="ignore", invalid="ignore"):
        r = covariance / np.sqrt(variance_x * variance_y)
    r[(n < _FEWEST) | np.isinf(r)] = np.nan
    rows = [
        (drug, others[k], r[j, k], int(n[j, k]))
        for j, drug in enumerate(drugs)
        for k in np.argsort(-np.abs(r[j]), kind="stable")[:_LISTED]
        if not np.isnan(r[j, k])
    ]
    return pd.DataFrame(rows, columns=["drug", "reference_drug", "r", "lines"])
