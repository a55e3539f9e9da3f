"""What the results show, in words: which drugs, which genes, which method, and what to do next."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.annotation import gene_label
from drugscreen.cohort.censoring import Bounds
from drugscreen.cohort.drugs import other_drug_names
from drugscreen.cohort.stored import CohortDescription
from drugscreen.cohort.study_design import OUTSIDE_SUBSET
from drugscreen.core.notes import counted, in_a_list, some
from drugscreen.evaluate.leads import BY_MODEL, SEPARATOR
from drugscreen.evaluate.neighbours import CALL_P
from drugscreen.evaluate.verdicts import USEFUL_R
from drugscreen.models.registry import METHODS, label_of
from drugscreen.models.stored import Verdict, tissue_does_as_well
from drugscreen.samples.scores import Direction, backwards_drugs
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout

_NEVER_CERTAIN = {"1.00": "over 0.99", "0.00": "under 0.01"}
NO_DISCOVERY = "That confirms a known pattern, and discovers no gene."

_NAMED = 4  # drugs in one sentence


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


def which_drugs(drugs: pd.DataFrame, every_fold: bool) -> str:
    """Say which drugs can be predicted. `drugs` is the summary of one method, best first."""
    by_verdict = {verdict: drugs[drugs.verdict == verdict] for verdict in Verdict}
    if len(good := by_verdict[Verdict.PREDICTABLE]):
        named = [f"{row.drug} (r = {row.r:.2f})" for row in good.itertuples()]
        said = [f"{len(good)} of {counted(len(drugs), 'drug')} can be predicted: {_listed(named)}."]
    elif len(drugs) > 1:
        said = [f"None of the {len(drugs)} drugs was shown to be predictable."]
    else:
        said = ["The drug was not shown to be predictable."]
    if as_well := [
        row.drug for row in good.itertuples() if tissue_does_as_well(row.r, row.tissue_r)
    ]:
        said.append(f"Among those, the tissue alone does about as well for {_listed(as_well)}.")
    if len(tissue := by_verdict[Verdict.TISSUE]):
        said.append(f"The tissue alone does as well for {_listed(list(tissue.drug))}.")
    if len(unsure := by_verdict[Verdict.TOO_FEW_LINES]):
        said.append(f"For {counted(len(unsure), 'drug')} there are too few lines to tell.")
    if len(none := by_verdict[Verdict.NO_SIGNAL]):
        said.append(f"For {counted(len(none), 'drug')} there is no signal: r is under {USEFUL_R}.")
    if not every_fold:
        said.append("Only some of the folds were run.")
    return " ".join(said)


def which_genes(found: pd.DataFrame, drugs: pd.DataFrame, rate: float, leads: pd.DataFrame) -> str:
    """Say which genes were `found`, as rows of associations.tsv, and name the `leads`."""
    at_rate = f"at a false discovery rate of {rate * 100:g}%"
    said = (
        f"Genes were found for {found.drug.nunique()} of {counted(len(drugs), 'drug')}, {at_rate}."
    )
    if found.empty:
        said = f"No gene was found for any drug, {at_rate}."
    if leads.empty:
        return f"{said} A gene may still matter, and be too weak to show in this many lines."
    named = [f"{lead_in_brief(row)} for {row.drug}" for row in leads.itertuples()]
    return f"{said} {'The leads are' if len(named) > 1 else 'The lead is'} {_listed(named)}."


def lead_in_brief(lead: Any) -> str:
    """Name a row of leads.tsv by its gene, its support, and the first of its alternatives."""
    name = gene_label(lead.gene, lead.symbol)
    first, *more = lead.alternative_symbols.split(SEPARATOR)
    others = f"; or {first}{', …' if more else ''}" if first else ""
    return f"{name} ({lead.support}{others})"


def what_is_confirmed(signatures: pd.DataFrame, resembles: pd.DataFrame) -> str:
    """Say what the reference confirms and suggests, from signatures.tsv and resembles.tsv."""
    tested = signatures.dropna(subset="p")
    confirmed = list(tested.drug[tested.found.astype(bool)])
    if signatures.empty:
        said = "It has none of these drugs, by their names. `drug_aliases` can give other names."
    elif tested.empty:
        said = "There are too few lines, here or in the reference alone, to test its models."
    elif confirmed:
        said = (
            f"Its model of the same drug holds in your lines for {len(confirmed)} of "
            f"{counted(len(tested), 'drug')} tested: {_listed(confirmed)}. {NO_DISCOVERY}"
        )
    else:
        of_all = counted(len(tested), "drug")
        said = f"Its model of the same drug was not shown to hold for any of {of_all} tested."
    calls = resembles[resembles.found.astype(bool)].sort_values("p", kind="stable")
    if len(calls):
        named = [f"{row.drug} resembles “{row.pathway}”" for row in calls.itertuples()]
        said += (
            f" As hypotheses: {_listed(named)}. By chance, one drug in {1 / CALL_P:.0f} "
            "resembles some pathway."
        )
    elif resembles.empty:
        said += " No pathway was compared: that needs enough lines, and pathways in `drug_targets`."
    return said


def what_next(drugs: pd.DataFrame, any_gene: bool, settings: Settings) -> list[str]:
    """Return the steps that these results suggest, a sentence or two for each."""
    steps, unsure = [], drugs[drugs.verdict == Verdict.TOO_FEW_LINES]
    if (drugs.verdict == Verdict.PREDICTABLE).any():
        if drugs.method.iloc[0] in METHODS:  # an extra method keeps no model
            steps.append("Score new samples for the predictable drugs, with `drugscreen predict`.")
        has_batches = "batch_r" in drugs and drugs.batch_r.notna().any()  # these may hide tissues
        if drugs.tissue_r.isna().all() and not has_batches and settings.hold_out == "lines":
            steps.append(
                "If your lines are of several tissues, give a `tissues` table. Without it, a "
                "difference between tissues passes for a prediction or a gene."
            )
    if any_gene:
        steps.append("Confirm the genes in other lines: association does not show cause.")
    if len(unsure):
        needed = sorted({int(unsure.lines_needed.min()), int(unsure.lines_needed.max())})
        are_related = (unsure.get("independent_lines", unsure.lines) < unsure.lines).any()
        steps.append(
            f"Screen more {'unrelated lines' if are_related else 'lines'}: about "
            f"{' to '.join(map(str, needed))} in all should settle most of the open drugs."
        )
        if not settings.reference:
            steps.append("Set `reference` to `gdsc2`, to borrow that screen's lines and genes.")
    if not (any_gene or settings.genes_of_interest):
        steps.append(
            "If you had genes in mind before you saw these data, name them in `genes_of_interest`. "
            "A few genes need less evidence than thousands."
        )
    return steps


def _listed(names: list[str]) -> str:
    more = [f"{len(names) - _NAMED} more"] if len(names) > _NAMED else []
    return in_a_list(names[:_NAMED] + more)


def _method_labels(methods: list[str]) -> str:
    return in_a_list([label_of(method) for method in methods])


def finding(ranks: pd.DataFrame, comparisons: pd.DataFrame, drugs: int, level: float) -> str:
    """Return one sentence on the method of highest mean r, and whether its lead is significant."""
    best, others = ranks.method.iloc[0], list(ranks.method[1:])
    scope = f"Over {drugs} drugs" if drugs > 1 else "For this drug"
    score = f"mean r = {ranks.mean_r.iloc[0]:.2f} on held-out lines"
    if not others:
        return f"{scope}, {label_of(best)} reaches {score}."
    start = f"{scope}, {label_of(best)} scores highest ({score})"
    tests = comparisons[comparisons.scope == ("all" if drugs > 1 else "drug")]
    # Wilcoxon's test cannot reach the level at all with very few drugs.
    powerless = drugs > 1 and len(tests) * 2.0 ** (1 - drugs) >= 1 - level
    if powerless or tests.p_holm.isna().all():
        return (
            f"{start}, but there are too few {'drugs' if drugs > 1 else 'folds'} to test that lead."
        )
    clear = tests[(tests.p_holm < 1 - level) & ((tests.method == best) | (tests.other == best))]
    behind = [m for m in others if m in {*clear.method, *clear.other}]
    level_with = [m for m in others if m not in behind]
    parts = [f"is significantly ahead of {_method_labels(behind)}"] if behind else []
    parts += [f"cannot be told apart from {_method_labels(level_with)}"] if level_with else []
    return f"{start}; it {', but '.join(parts)}."


def method_findings(
    ranks: pd.DataFrame,
    comparisons: pd.DataFrame,
    leading: pd.DataFrame,
    coverage: pd.DataFrame,
    level: float,
) -> list[str]:
    """Return sentences on the best method and its intervals. `leading` is the summary shown."""
    method, said = leading.method.iloc[0], [finding(ranks, comparisons, len(leading), level)]
    of_method = coverage[coverage.method == method]
    for row in of_method.query("scope == 'all'").itertuples():
        said.append(
            f"The {row.nominal:.0%} intervals of {label_of(method)} hold {row.coverage:.1%} "
            "of held-out responses"
        )
        tissues = of_method.query("scope == 'tissue' and lines >= 20").coverage
        if len(tissues) > 1:
            said[-1] += (
                f", and {tissues.min():.0%} to {tissues.max():.0%} in tissues of 20 lines or more"
            )
        said[-1] += "."
    return said


def transfer_finding(scores: pd.DataFrame, outside: np.ndarray) -> str:
    """Return a paragraph on how well the new samples were predicted."""
    said = [
        f"{len(outside):,} samples were predicted; "
        f"{outside.sum():,} are flagged as unlike the training lines."
    ]
    for method, part in scores.dropna(subset=["r"]).groupby("method"):
        classes = part.auroc.notna().all()
        name, values, chance = ("AUROC", part.auroc, 0.5) if classes else ("r", part.r, 0)
        said.append(
            f"{label_of(method)} reaches a mean {name} of {values.mean():.2f}; for "
            f"{(part.lower > chance).sum()} of {len(part)} drugs the interval excludes chance."
        )
    if backwards := backwards_drugs(scores):
        said.append(f"Predicted significantly backwards: {some(backwards)}.")
    if (scores.direction == Direction.UNKNOWN).any():
        said.append("It is not known whether the two measures run the same way.")
    if scores.agreement.notna().any():
        said.append(
            f"The two screens themselves agree with a mean r of {scores.agreement.mean():.2f}."
        )
    return " ".join(said)


def drug_names_and_absences(
    out: Layout, settings: Settings, cohort: CohortDescription, shown: Collection[str]
) -> tuple[dict[str, list[str]], list[tuple[list[str], str]]]:
    """Return each drug's other names; and for each that is not `shown`, all its names and why."""
    reasons = {drug.label: f"was set aside: {why}" for drug, why in cohort.set_aside.items()}
    for drug in cohort.drugs.values():
        if drug.label not in shown:
            reasons[drug.label] = "is in the screen, but the setting `drugs` leaves it out"
    others = other_drug_names(out, settings, [*shown, *reasons])
    absent = [([drug, *others.get(drug, [])], f"{drug} {why}.") for drug, why in reasons.items()]
    return others, absent


def lines_left_out(cell_lines: pd.DataFrame) -> list[tuple[str, list[str], str]]:
    """Return the name, spellings and fate of each line in cell_lines.tsv that has no match."""
    lines = []
    for (name, why), rows in cell_lines[~cell_lines.matched].groupby(["cell_line", "match"]):
        said = f"{name} has expression, but was matched to no screened line"
        if rows.response_name.ne("").any():
            said = f"{name} was screened, but was matched to no expression"
        if why == OUTSIDE_SUBSET:
            said = f"{name} was screened and profiled, but left out"
        spellings = sorted({*rows.response_name, *rows.expression_name} - {"", name})
        lines.append((name, spellings, f"{said} ({why}). So it is in no model."))
    return lines
