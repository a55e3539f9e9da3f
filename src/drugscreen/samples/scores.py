"""How well the predictions for new samples agree with what was measured on them."""

import logging
from enum import StrEnum, auto
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from drugscreen.cohort.censoring import limits_as_bounds
from drugscreen.cohort.drugs import drug_aliases_of, match_drugs
from drugscreen.cohort.stored import Cohort, CohortDescription
from drugscreen.core.headings import MEASURE
from drugscreen.core.measure import End, parse_name
from drugscreen.core.names import loose
from drugscreen.core.notes import Code, InputError, Level, Note, info, notes_record, some, warning
from drugscreen.core.relations import Relations
from drugscreen.core.statistics import auroc, grouped, mid_ranks, pearson
from drugscreen.samples.prepared import Outcomes, PreparedSamples
from drugscreen.settings import Settings
from drugscreen.settings.keys import CELL_LINE
from drugscreen.store.files import write_json
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table, write_table
from saddlenet.scaling import standardize_columns

log = logging.getLogger(__name__)

_COLUMNS = [
    "drug", "method", "n", "r", "spearman", "r2", "auroc", "lower", "upper", "new_drug",
    "direction", "units", "shared_lines", "agreement", "samples",
]  # fmt: skip
_FEWEST = 5  # samples for a score, or shared lines for an agreement
_CONVINCING = 3  # standard errors by which the shared lines must show a direction


class Direction(StrEnum):
    """Whether the new measure runs the same way as the training screen's."""

    SAME = auto()
    OPPOSITE = auto()
    UNKNOWN = auto()


class _Agreement(NamedTuple):
    """The two screens' own correlation, on the lines that both measured."""

    lines: int
    r: float


def score_transfer(out: Layout, settings: Settings) -> None:
    """Join the folds' predictions for the new samples, and score them against any outcomes."""
    samples = PreparedSamples.read(out.transfer.samples)
    n_folds = CohortDescription.read(out.cohort).n_folds(settings)
    parts = [read_table(out.transfer.part(fold)) for fold in range(n_folds + 1)]
    table = pd.concat([part.astype({"fold": "Int64"}) for part in parts if len(part)])
    row_of = {name: row for row, name in enumerate(samples.sheet.cell_line.tolist())}
    table = table.assign(sample=table.cell_line.map(row_of))
    table = table.sort_values(["drug", "method", "sample"])
    rows, notes = [], list[Note]()
    if samples.outcomes:
        aliases = drug_aliases_of(out, settings)
        pairs = _pairs(list(table.drug.unique()), samples.outcomes.drugs, aliases, notes)
        level = settings.confidence_level
        rows = _rows(table, pairs, Cohort(out), samples.outcomes, samples.partner, level, notes)
    scores = pd.DataFrame(rows, columns=_COLUMNS)
    if backwards := backwards_drugs(scores):
        text = f"{len(backwards)} drugs are predicted significantly backwards: {some(backwards)}."
        notes.append(warning(Code.DIRECTION, text))
    if failed := int((~table.converged.astype(bool)).sum()):
        text = f"{failed:,} predictions come from fits that did not converge."
        notes.append(warning(Code.UNCONVERGED, text))
    if settings.sample_kind not in (None, CELL_LINE):
        table[["lower", "upper"]] = np.nan
        text = f"The intervals hold only for cell lines, so {settings.sample_kind}s get none."
        notes.append(info(Code.NEW_SAMPLES, text))
    table = limits_as_bounds(table, CohortDescription.read(out.cohort).bounds)
    write_table(out.transfer.predictions, table.drop(columns="sample"))
    write_table(out.transfer.scores, scores)
    write_json(out.transfer.notes, notes_record(samples.notes + notes) | {"inputs": samples.inputs})
    for note in notes:
        log.warning(note)


def _rows(
    predictions: pd.DataFrame,
    pairs: list[tuple[str, str]],
    cohort: Cohort,
    outcomes: Outcomes,
    partner: np.ndarray,
    level: float,
    notes: list[Note],
) -> list[dict[str, Any]]:
    """Return a row of scores for each method, and each pair of our drug and a new one."""
    ours = cohort.responses_by_label
    theirs = dict(zip(outcomes.drugs, outcomes.observed.T, strict=True))
    agreements = {(a, b): _agreement(ours[a], theirs[b], partner) for a, b in pairs}
    measure = cohort.description.measure
    shown = _shared_evidence([(ours[a], theirs[b]) for a, b in pairs], partner)
    direction = _direction(measure.sensitive, outcomes.measure.sensitive, shown, notes)
    sign = -1 if direction is Direction.OPPOSITE else 1
    same_units = sign > 0 and measure.may_share_units(outcomes.measure)

    rows, by_drug = [], dict(iter(predictions.groupby("drug")))
    for (drug, new_drug), agreement in agreements.items():
        mean, sd = np.nanmean(ours[drug]), np.nanstd(ours[drug])
        for method, part in by_drug[drug].groupby("method"):
            z = sign * (part.predicted.to_numpy() - mean) / sd
            observed = theirs[new_drug][part["sample"]]
            row = {
                "drug": drug,
                "method": method,
                "new_drug": new_drug,
                "direction": direction.value,
                "shared_lines": agreement.lines,
                "agreement": sign * agreement.r,
            }
            relations = outcomes.relations.of(part["sample"].to_numpy())
            units = (mean, sd) if same_units else None
            rows.append(row | _scores(z, observed, relations, units, level))
    return rows


def _pairs(
    ours: list[str], theirs: list[str], aliases: list[tuple[str, str]], notes: list[Note]
) -> list[tuple[str, str]]:
    found = match_drugs(ours, theirs, aliases)
    if not found and len(theirs) == 1 and (parse_name(theirs[0]) or loose(theirs[0]) in MEASURE):
        text = f"The outcome {theirs[0]!r} names no drug, so every drug is scored against it."
        notes.append(info(Code.DRUG_NAMES, text))
        return [(drug, theirs[0]) for drug in ours]
    pairs = [(drug, other) for drug in ours for other in found.get(drug, [])]
    if unmatched := sorted(set(theirs) - {other for _, other in pairs}):
        text = (
            f"{len(unmatched)} of {len(theirs)} drugs in `new_response` match none in this run: "
            f"{some(unmatched)}. See `drug_aliases`."
        )
        notes.append(Note(text, Code.DRUG_NAMES, Level.INFO if pairs else Level.WARNING))
    return pairs


def _agreement(ours: np.ndarray, theirs: np.ndarray, partner: np.ndarray) -> _Agreement:
    ours = np.where(partner >= 0, ours[partner], np.nan)
    both = ~np.isnan(ours + theirs)
    r = float(pearson(ours[both], theirs[both])) if both.sum() >= _FEWEST else np.nan
    return _Agreement(int(both.sum()), r)


def _shared_evidence(pairs: list[tuple[np.ndarray, np.ndarray]], partner: np.ndarray) -> float:
    """Return how far the screens agree on the lines that both have, in standard errors.

    Drugs are not independent, so the error is that over all orders of the lines, each with all
    its drugs. Hoeffding (1951) gives it exactly.
    """
    lines, samples = np.unique(partner, return_index=True)
    lines, samples = lines[lines >= 0], samples[lines >= 0]
    if len(lines) < _FEWEST or not pairs:
        return 0.0
    ours = np.transpose([our_y[lines] for our_y, _ in pairs])
    theirs = np.transpose([their_y[samples] for _, their_y in pairs])
    ours, theirs = (np.nan_to_num(standardize_columns(values)[0]) for values in (ours, theirs))
    products = ours @ theirs.T  # its rows and columns sum to 0
    error = np.sqrt((products**2).sum() / (len(lines) - 1))
    return float(np.trace(products) / error) if error else 0.0


def _direction(ours: End | None, theirs: End | None, shown: float, notes: list[Note]) -> Direction:
    """Decide whether the measures run the same way. `shown` is the shared lines' evidence."""
    if ours and theirs:
        is_same, why = ours is theirs, f"{ours} is sensitive in training, and {theirs} in the new"
    elif abs(shown) > _CONVINCING:
        is_same, why = shown > 0, "so the lines that both screens have show"
    else:
        text = (
            "nothing shows whether the two measures run the same way, so a negative r may be a "
            "right prediction. Set `sensitive` and `new_sensitive`."
        )
        notes.append(warning(Code.DIRECTION, text))
        return Direction.UNKNOWN
    if abs(shown) > _CONVINCING and is_same != (shown > 0):
        raise InputError(
            f"It is given that {why} screen, but the lines that both screens have clearly say "
            "otherwise. Check `sensitive` and `new_sensitive`."
        )
    way = "the same way" if is_same else "opposite ways, and predictions are reversed for scoring"
    notes.append(info(Code.DIRECTION, f"The two measures run {way}: {why}."))
    return Direction.SAME if is_same else Direction.OPPOSITE


def backwards_drugs(scores: pd.DataFrame) -> list[str]:
    """Return the drugs whose whole confidence interval is worse than chance, by any method."""
    chance = np.where(scores.auroc.notna(), 0.5, 0)
    is_backwards = (scores.upper < chance) | (scores.auroc == 0)
    return sorted(set(scores.drug[is_backwards & (scores.direction != Direction.UNKNOWN)]))


def _scores(
    z: np.ndarray,
    y: np.ndarray,
    relations: Relations,
    units: tuple[float, float] | None,
    level: float,
) -> dict[str, Any]:
    """Score standardised predictions `z`. `units` are training's mean and SD, if y shares them.

    Related samples count once, and differences between batches earn no credit.
    """
    known = ~np.isnan(z + y)
    z, y, relations = z[known], y[known], relations.of(known)
    found: dict[str, Any] = {"n": relations.n_units, "samples": int(known.sum())}
    if relations.n_independent < _FEWEST or not np.ptp(y):
        return found
    quantiles = np.array([-1, 1]) * special.ndtri((1 + level) / 2)
    of_classes = (
        _area_under_curve(z, y == y.max(), relations, quantiles) if len(set(y)) == 2 else None
    )
    z, y = relations.independent(z), relations.independent(y)
    r = float(pearson(z, y))
    found |= {"r": r, "spearman": float(pearson(mid_ranks(z), mid_ranks(y)))}
    if of_classes or np.isnan(r):
        return found | (of_classes or {})
    mean, sd = units or (y.mean(), y.std())
    fisher_z = np.arctanh(np.clip(r, -1 + 1e-12, 1 - 1e-12))
    error = 1 / np.sqrt(relations.n_independent - 3)
    found["lower"], found["upper"] = np.tanh(fisher_z + quantiles * error)
    r2 = 1 - np.mean((y - mean - sd * z) ** 2) / y.var()
    return found | {"r2": r2, "units": "same" if units else "standardised"}


def _area_under_curve(
    z: np.ndarray, positive: np.ndarray, relations: Relations, quantiles: np.ndarray
) -> dict[str, float]:
    """Return the AUROC and its limits. Related samples of one class count once."""
    cell, first = grouped(relations.unit, positive.astype(int))
    means = np.bincount(cell, relations.without_batch_shifts(z)) / np.bincount(cell)
    area, error = auroc(means, positive[first])
    if not 0 < area < 1:  # at either end the usual variance is zero, which would claim too much
        return {"auroc": area}
    lower, upper = special.expit(special.logit(area) + quantiles * error / (area * (1 - area)))
    return {"auroc": area, "lower": lower, "upper": upper}
