"""Our drugs beside those of a reference, and beside each other. Likeness hints at a mechanism."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from drugscreen.cohort.drugs.matching import drug_synonyms, match_drugs
from drugscreen.cohort.drugs.targets import targets
from drugscreen.cohort.stored import Cohort
from drugscreen.core.correlation import unit_rows
from drugscreen.core.errors import InputError
from drugscreen.core.missing import mean_of_present
from drugscreen.evaluate.reference.likeness import Likeness, pathway_members
from drugscreen.evaluate.reference.responses import ReferenceResponses
from drugscreen.evaluate.reference.signatures import signatures
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.learn.fold_assignment import derive_seed
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

_LISTED, _FEWEST = 10, 10  # neighbours of a drug, and lines that a pair must share
_NEIGHBOUR_COLUMNS = ["drug", "reference_drug", "r", "lines", "measured_lines", "pathway"]
_PATHWAY_COLUMNS = ["drug", "pathway", "rank", "p", "found", "r", "reference_drugs"]


def write_neighbours(out: Layout, settings: Settings) -> None:
    """Write neighbours.tsv, resembles.tsv and signatures.tsv, which compare with the reference."""
    cohort = Cohort(out)
    folders = FitCatalog(out, settings, cohort.description).folders()
    if not cohort.reference:
        raise InputError(f"{out.neighbours} compares with another screen. Set `reference`.")
    reference = ReferenceResponses.of(
        cohort.reference, cohort.expression, settings.max_missing_expression
    )
    of_all = {drug.label: cohort.responses[folder] for folder, drug in cohort.drugs.items()}
    their_drugs = reference.drugs.tolist()
    matches = match_drugs(list(of_all), their_drugs, drug_synonyms(out, settings))
    sign, sides = cohort.description.reference_sign, 1
    if sign is None:
        sign, sides = _likelier_sign(of_all, reference, matches), 2
    responses = {cohort.drugs[folder].label: sign * cohort.responses[folder] for folder in folders}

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
