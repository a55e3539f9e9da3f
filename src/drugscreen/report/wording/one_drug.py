"""What the view of one drug says of it."""

from typing import Any

import pandas as pd

from drugscreen.cohort.drugs.censoring import Bounds
from drugscreen.cohort.lookup import gene_label
from drugscreen.evaluate.leads import BY_MODEL, SEPARATOR
from drugscreen.evaluate.verdicts import USEFUL_R
from drugscreen.learn.verdict import tissue_does_as_well

_NEVER_CERTAIN = {"1.00": "over 0.99", "0.00": "under 0.01"}
NO_DISCOVERY = "That confirms a known pattern, and discovers no gene."


def verdict_in_full(score: pd.Series) -> str:
    """Put one row of the summary into words: its verdict, its r, and any caveat."""
    said = f"{score.verdict.capitalize()}."
    if pd.notna(score.r):
        said += f" r = {score.r:z.2f}, with limits {score.r_lower:z.2f} to {score.r_upper:z.2f}."
    if score.r > USEFUL_R and score.r2 <= 0:
        said += (
            " The plot looks weaker, as r leaves out the folds' training means. The predictions "
            f"themselves err as much as the mean response does (R² = {score.r2:z.2f})."
        )
    are_related = score.get("independent_lines", score.lines) < score.lines
    if are_related:
        said += f" Related lines count once, which leaves {score.independent_lines:.0f}."
    if pd.notna(score.get("batch_r")):
        said += f" It is judged within batches; the batch alone would give {score.batch_r:z.2f}."
    if tissue_does_as_well(score.r, score.tissue_r):
        how = "as well" if score.tissue_r >= score.r else "about as well"
        said += f" The tissue alone does {how}: r = {score.tissue_r:z.2f}."
    elif pd.notna(score.tissue_r):
        said += f" The tissue alone gives {score.tissue_r:z.2f}."
    if pd.notna(score.lines_needed):
        lines = "unrelated lines" if are_related else "lines"
        said += f" About {score.lines_needed:.0f} {lines} should settle it."
    return said


def what_it_rests_on(score: pd.Series, bounds: Bounds | None) -> str:
    """Say how much of a drug's r is its own, and how much of its response is censored."""
    beyond = {
        "the tissue": score.r_beyond_tissue,
        "the other drugs' mean prediction": score.r_beyond_other_drugs,
    }
    said = [f"Beyond {known}, r = {r:z.2f}." for known, r in beyond.items() if pd.notna(r)]
    if bounds:
        ends = {"at most": bounds.low, "at least": bounds.high}
        known = " or ".join(f"{side} {end:.3g}" for side, end in ends.items() if end is not None)
        said.append(f"{score.censored:.0%} of the lines are censored: known only as {known}.")
        if pd.notna(score.coverage_uncensored):
            said.append(f"Of the others, the intervals cover {score.coverage_uncensored:.0%}.")
    return " ".join(said)


def lead_in_full(lead: Any) -> str:
    """Put a row of leads.tsv into words: the gene, why it leads, and its alternatives."""
    name, probability = gene_label(lead.gene, lead.symbol), f"{lead.probability:.2f}"
    probability = _NEVER_CERTAIN.get(probability, probability)
    if lead.evidence == BY_MODEL:
        said = f"The lead is {name}: the sparse model gives it a probability of {probability}."
    else:
        said = (
            f"The lead is {name}, the likeliest of the genes found. The sparse model gives it a "
            f"probability of {probability}."
        )
    said += f" Its support is {lead.support}."
    is_mutation = pd.notna(lead.n_mutated)
    if is_mutation:
        said += f" It is mutated in {lead.n_mutated:.0f} of the {lead.n} lines that were profiled."
    if lead.high_in:
        said += (
            f" {'Mutated lines' if is_mutation else 'Lines high in it'} are more {lead.high_in}."
        )
    if not lead.test_agrees:
        said += (
            " The test of single genes disagrees: that direction shows only once the model's other "
            "genes are allowed for."
        )
    elif not lead.found:
        said += " The test of single genes does not find it."
    if lead.alternative_symbols:
        others = ", ".join(lead.alternative_symbols.split(SEPARATOR))
        said += f" These move with it, and go with the response about as closely: {others}."
    return said if lead.converged else f"{said} That model did not converge."


def signature_in_full(signature: Any) -> str:
    """Put a row of signatures.tsv into words."""
    model = f"The reference's model of {signature.reference_drug}"
    if pd.isna(signature.p):
        return f"{model} could not be tested: there are too few lines, here or in the reference."
    figures = f"r = {signature.r:z.2f}, q = {signature.q:.2g}"
    said = f"{model} was not shown to hold in your lines ({figures})."
    if signature.found:
        said = f"{model} holds in your lines ({figures}). {NO_DISCOVERY}"
    return said if signature.converged else f"{said} That model did not converge."


def pathway_in_full(best: Any) -> str:
    """Put a drug's first row of resembles.tsv into words."""
    if not best.found:
        return "It resembles none of the reference's pathways more than chance would give."
    return (
        f"A hypothesis: it may act on “{best.pathway}”, as it resembles the reference's drugs of "
        f"that pathway (p = {best.p:.2g}). Such calls are often wrong, so test it."
    )
