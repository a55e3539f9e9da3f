"""How well the predictions for new samples agree with what was measured on them."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from drugscreen.cohort.drug_matching import match_drugs
from drugscreen.cohort.stored import Cohort
from drugscreen.errors import some
from drugscreen.learn.metrics import auroc, pearson
from drugscreen.readers.drug_tables import read_drug_aliases
from drugscreen.readers.headings import MEASURE
from drugscreen.readers.measures import sensitive_end
from drugscreen.readers.names import loose
from drugscreen.readers.sources import local_path
from drugscreen.settings import Settings
from drugscreen.store.files import read_npz, write_json
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table, write_table

log = logging.getLogger(__name__)

_COLUMNS = [
    "drug", "method", "n", "r", "spearman", "r2", "auroc", "lower", "upper", "new_drug",
    "direction", "units", "shared_lines", "agreement",
]  # fmt: skip
_FEWEST = 5  # samples for a score, or shared lines for an agreement


def score_transfer(out: Layout, settings: Settings) -> None:
    stored, cohort = read_npz(out.transfer.samples), Cohort(out)
    parts = [read_table(out.transfer.part(fold)) for fold in range(settings.n_folds + 1)]
    table = pd.concat([part.astype({"fold": "Int64"}) for part in parts if len(part)])
    sample = table.cell_line.map({name: i for i, name in enumerate(stored["cell_line"].tolist())})
    table = table.assign(sample=sample).sort_values(["drug", "method", "sample"])
    rows, notes = [], list[str]()
    if "observed" in stored:
        aliases = local_path(out, settings.drug_aliases) if settings.drug_aliases else None
        pairs = _pairs(list(table.drug.unique()), stored["new_drugs"], aliases, settings, notes)
        responses = {d["drug"]: cohort.responses[folder] for folder, d in cohort.drugs.items()}
        new = dict(zip(stored["new_drugs"], stored["observed"].T, strict=True))
        agreement = {p: _agreement(responses[p[0]], new[p[1]], stored["partner"]) for p in pairs}
        sign = _sign(cohort.record.get("sensitive"), stored["sensitive"], agreement, notes)
        measures = {loose(m) for m in (cohort.record["measure"], stored["measure"]) if m}
        alike = sign > 0 and len(measures - {"response"}) < 2
        by_drug = dict(iter(table.groupby("drug")))
        for drug, other in pairs:
            for method, part in by_drug[drug].groupby("method"):
                y, mean, sd = (
                    new[other][part["sample"]],
                    *(f(responses[drug]) for f in (np.nanmean, np.nanstd)),
                )
                z = sign * (part.predicted.to_numpy() - mean) / sd
                found = _scores(z, y, (mean, sd) if alike else None, settings.confidence_level)
                shared, r = agreement[drug, other]
                about = {"drug": drug, "method": method, "new_drug": other, "shared_lines": shared}
                way = {"direction": "same" if sign > 0 else "opposite", "agreement": sign * r}
                rows.append(about | way | found)
    if failed := int((~table.converged.astype(bool)).sum()):
        notes.append(f"Warning: {failed:,} predictions come from fits that did not converge.")
    write_table(out.transfer.predictions, table.drop(columns="sample"))
    write_table(out.transfer.scores, pd.DataFrame(rows, columns=_COLUMNS))
    write_json(out.transfer.account, {"notes": stored["notes"] + notes, "inputs": stored["inputs"]})
    for note in notes:
        log.warning(note)


def _pairs(
    ours: list[str], theirs: list[str], aliases: Path | None, settings: Settings, notes: list[str]
) -> list[tuple[str, str]]:
    found = match_drugs(
        ours, theirs, read_drug_aliases(aliases, settings.encoding) if aliases else []
    )
    if not found and len(theirs) == 1 and (sensitive_end(theirs[0]) or loose(theirs[0]) in MEASURE):
        notes.append(
            f"The outcome {theirs[0]!r} names no drug, so every drug is scored against it."
        )
        return [(drug, theirs[0]) for drug in ours]
    pairs = [(drug, other) for drug in ours for other in found.get(drug, [])]
    if unmatched := sorted(set(theirs) - {other for _, other in pairs}):
        notes.append(
            f"{'' if pairs else 'Warning: '}{len(unmatched)} of {len(theirs)} drugs in "
            f"`new_response` match none in this run: {some(unmatched)}. See `drug_aliases`."
        )
    return pairs


def _agreement(ours: np.ndarray, theirs: np.ndarray, partner: np.ndarray) -> tuple[int, float]:
    """The two screens' own correlation, on the lines that both measured."""
    ours = np.where(partner >= 0, ours[partner], np.nan)
    both = ~np.isnan(ours + theirs)
    return both.sum(), float(pearson(ours[both], theirs[both])) if both.sum() >= _FEWEST else np.nan


def _sign(
    ours: str | None, theirs: str | None, agreement: dict[Any, tuple[int, float]], notes: list[str]
) -> int:
    """−1 if the two measures run in opposite directions."""
    weighed = [(n, r) for n, r in agreement.values() if not np.isnan(r)]
    evidence = sum(n * r for n, r in weighed) / np.sqrt(sum(n for n, _ in weighed) or 1)
    if ours and theirs:
        sign, why = (
            1 - 2 * (ours != theirs),
            f"{ours} is sensitive in training, and {theirs} in the new",
        )
    elif abs(evidence) > 3:
        sign, why = int(np.sign(evidence)), "so the lines that both screens have show"
    else:
        notes.append(
            "Warning: the two measures are taken to run the same way, which nothing shows. Set "
            "`sensitive` and `new_sensitive`."
        )
        return 1
    turned = (
        "opposite ways, and predictions are reversed for scoring" if sign < 0 else "the same way"
    )
    notes.append(f"The two measures run {turned}: {why}.")
    if sign * evidence < -3:
        notes.append(
            "Warning: the shared lines say otherwise. Check `sensitive` and `new_sensitive`."
        )
    return sign


def _scores(
    z: np.ndarray, y: np.ndarray, units: tuple[float, float] | None, level: float
) -> dict[str, Any]:
    """`z` is in standard deviations of the training response, whose `units` may be y's too."""
    known = ~np.isnan(z + y)
    z, y, n = z[known], y[known], int(known.sum())
    if n < _FEWEST or not np.ptp(y):
        return {"n": n}
    quantile, r = stats.norm.ppf((1 + level) / 2), float(pearson(z, y))
    found = {"n": n, "r": r, "spearman": float(pearson(stats.rankdata(z), stats.rankdata(y)))}
    if len(set(y)) == 2:
        area, error = auroc(z, y == y.max())
        found["auroc"] = area
        if 0 < area < 1:  # at either end the usual variance is zero, which would claim too much
            margin = quantile * error / (area * (1 - area))
            found["lower"], found["upper"] = special.expit(
                special.logit(area) + np.array([-1, 1]) * margin
            )
        return found
    mean, sd = units or (y.mean(), y.std())
    margin = np.array([-1, 1]) * quantile / np.sqrt(n - 3)
    found["lower"], found["upper"] = np.tanh(np.arctanh(np.clip(r, -1 + 1e-12, 1 - 1e-12)) + margin)
    r2 = 1 - np.mean((y - mean - sd * z) ** 2) / y.var()
    return found | {"r2": r2, "units": "same" if units else "standardised"}
