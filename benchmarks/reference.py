"""What can a reference confirm and suggest? python -m benchmarks.reference [FIRST_SEED]

GDSC2 is the reference. The lab's screen is some lines of GDSC2 itself, or of another screen.
"""

import logging
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import assemble, print_table
from benchmarks.draws import SCREENS as RESPONSES
from benchmarks.leads import FEATURES, SCREENS
from benchmarks.runs import DATA
from drugscreen.cohort.drugs import drug_synonyms, match_drugs, targets
from drugscreen.cohort.stored import Cohort, Reference
from drugscreen.core.relations import Relations
from drugscreen.evaluate.neighbours import Likeness, ReferenceResponses, pathway_members, signatures
from drugscreen.settings import load_settings
from drugscreen.store.layout import Layout
from saddlenet.scaling import standardize_columns

SIZES, DRUGS, DRAWS, SHUFFLES = (20, 45, 100), 12, 30, 20
FIRST_SEED = 200  # no rule was chosen on these draws
TOXIC_NOISE = 0.5  # beside a general sensitivity of standard deviation 1
SETTINGS = load_settings(
    {key: FEATURES[key] for key in ("expression", "aliases")}
    | {"protocol": "screen", "reference": RESPONSES["GDSC2"]}
    | {"drug_targets": DATA / "drug_targets_gdsc.csv"}
)
_MEASURED = 0.7  # the share of the drawn drugs that a line must have


@dataclass(frozen=True)
class Lab:
    """A whole screen, from which a lab's is drawn. It runs the way that the reference does."""

    X: np.ndarray
    Y: pd.DataFrame
    tissues: np.ndarray
    reference: Reference
    matches: dict[str, list[str]]
    pathways: dict[str, str]  # of its drugs, and of the reference's


@cache
def read(name: str) -> Lab:
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        out = Layout(Path(folder))
        assemble(out, load_settings({**SETTINGS, **SCREENS[name]}))
        cohort = Cohort(out)
        Y = pd.DataFrame(cohort.responses_by_label)
        theirs = cohort.reference.drugs.tolist()
        return Lab(
            np.array(cohort.expression),
            Y * cohort.description.reference_sign,
            cohort.tissues,
            cohort.reference,
            match_drugs(list(Y), theirs, drug_synonyms(out, SETTINGS)),
            {drug: known[1] for drug, known in targets(out, SETTINGS, [*Y, *theirs]).items()},
        )


def draw(lab: Lab, size: int, rng: np.random.Generator) -> tuple[np.ndarray, list[str]]:
    """Lines that the reference has too, and drugs that it has."""
    usable = [drug for drug in lab.matches if lab.Y[drug].count() >= len(lab.Y) / 2]
    drugs = rng.choice(usable, min(DRUGS, len(usable)), replace=False).tolist()
    mostly_measured = np.flatnonzero(lab.Y[drugs].notna().mean(axis=1) >= _MEASURED)
    shared = np.intersect1d(mostly_measured, lab.reference.partner)
    return np.sort(rng.choice(shared, size, replace=False)), drugs


def responses_of(lab: Lab, lines: np.ndarray) -> ReferenceResponses:
    row = np.full(len(lab.X) + 1, -1)  # the last stands for no partner
    row[lines] = np.arange(len(lines))
    alike = lab.reference.alike[np.isin(lab.reference.alike[:, 1], lines)]
    reference = replace(
        lab.reference,
        partner=row[lab.reference.partner],
        alike=np.c_[alike[:, 0], row[alike[:, 1]]],
    )
    return ReferenceResponses.of(reference, lab.X[lines], SETTINGS.max_missing_expression)


def confirmed(lab: Lab, lines: np.ndarray, Y: pd.DataFrame, theirs: ReferenceResponses) -> float:
    by_drug, unrelated = {drug: y.to_numpy() for drug, y in Y.items()}, Relations.none(len(lines))
    rate = SETTINGS.false_discovery_rate
    return signatures(
        by_drug, theirs, lab.matches, lab.tissues[lines], unrelated, rate
    ).found.mean()


def shuffled(Y: pd.DataFrame, rng: np.random.Generator, together: bool) -> pd.DataFrame:
    values = rng.permutation(Y.to_numpy()) if together else rng.permuted(Y.to_numpy(), axis=0)
    return pd.DataFrame(values, columns=Y.columns)


def resembled(
    lab: Lab, y: np.ndarray, others: pd.DataFrame, theirs: ReferenceResponses, drug: str = ""
) -> dict[str, float]:
    """Whether a compound gets a call, and for a known drug, whether that and its five are right."""
    kept = ~np.isin(theirs.drugs, lab.matches.get(drug, []))
    drugs = theirs.drugs[kept]
    without_itself = ReferenceResponses(
        drugs,
        theirs.measured[:, kept],
        theirs.predicted[:, kept],
        theirs.converged[kept],
        theirs.general[kept],
    )
    if not (likeness := Likeness.of(y, others.to_numpy(), without_itself, Relations.none(len(y)))):
        return {}
    pathways = np.array([lab.pathways.get(name, "") for name in drugs])
    best = likeness.pathways(pathway_members(pathways.tolist()), seed=0).iloc[0]
    if not (own := set(pathway_members([lab.pathways.get(drug, "")]))):
        return {} if drug else {"a call": best.found}
    of_five = set(pathway_members(pathways[np.argsort(-likeness.r)[:5]].tolist()))
    right = {"the call is right": best.pathway in own} if best.found else {}
    return {"its pathway is among the five": bool(own & of_five), "a call": best.found, **right}


def toxicities(lab: Lab, lines: np.ndarray, theirs: ReferenceResponses) -> dict[str, np.ndarray]:
    """Several things that a merely toxic compound might follow."""
    ours = np.nan_to_num(standardize_columns(lab.Y.to_numpy())[0])
    return {
        "toxic, as the reference's mean": theirs.measured.mean(axis=1),
        "toxic, as the reference's median": np.median(theirs.measured, axis=1),
        "toxic, as its own screen's mean": ours.mean(axis=1)[lines],
    }


def one_draw(name: str, size: int, seed: int) -> list[tuple[str, int, str, float]]:
    lab, rng = read(name), np.random.default_rng([seed, size])
    lines, drugs = draw(lab, size, rng)
    Y, theirs = lab.Y.iloc[lines][drugs], responses_of(lab, lines)
    found = [("Signature: confirmed", confirmed(lab, lines, Y, theirs))]
    for k in range(SHUFFLES):
        noise = shuffled(Y, rng, together=k % 2 == 0)
        found.append(("Signature: shuffled", confirmed(lab, lines, noise, theirs)))

    lacking = replace(theirs, measured=np.full_like(theirs.measured, np.nan))
    for (which, reference), drug in product({"Shared": theirs, "Lacking": lacking}.items(), drugs):
        others = Y.drop(columns=drug)
        compounds = {"shuffled": rng.permutation(Y[drug])}
        for kind, general in toxicities(lab, lines, theirs).items():
            compounds[kind] = general / general.std() + rng.normal(0, TOXIC_NOISE, size)
        for what, value in resembled(lab, Y[drug].to_numpy(), others, reference, drug).items():
            found.append((f"{which} lines, a real drug: {what}", value))
        for kind, y in compounds.items():
            for what, value in resembled(lab, y, others, reference).items():
                found.append((f"{which} lines, {kind}: {what}", value))
    return [(name, size, figure, value) for figure, value in found]


if __name__ == "__main__":
    first = int(sys.argv[1]) if len(sys.argv) > 1 else FIRST_SEED
    labs = list(product(["GDSC2", "CCLE", "PRISM"], SIZES))
    for name, _ in labs:
        read(name)  # once, for the workers to inherit
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(one_draw, *lab, first + k) for lab, k in product(labs, range(DRAWS))]
        rows = [row for job in jobs for row in job.result()]
    table = pd.DataFrame(rows, columns=["lab", "lines", "figure", "value"]).astype({"value": float})
    shares = table.pivot_table("value", "figure", ["lab", "lines"], sort=False).map("{:.1%}".format)
    print_table(["", *(f"{lab}, {size}" for lab, size in shares)], list(shares.itertuples()))
