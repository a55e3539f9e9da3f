"""What the report opens with: which drugs, which genes, and what to do next."""

from typing import Any

import pandas as pd

from drugscreen.cohort.lookup import gene_label
from drugscreen.evaluate.leads import SEPARATOR
from drugscreen.evaluate.reference.likeness import CALL_P
from drugscreen.evaluate.verdicts import USEFUL_R
from drugscreen.learn.verdict import Verdict, tissue_does_as_well
from drugscreen.report.wording.one_drug import NO_DISCOVERY
from drugscreen.settings import Settings

_NAMED = 4  # drugs in one sentence


def which_drugs(drugs: pd.DataFrame, every_fold: bool) -> str:
    """Say which drugs can be predicted. `drugs` is the summary of one method, best first."""
    by_verdict = {verdict: drugs[drugs.verdict == verdict] for verdict in Verdict}
    if len(good := by_verdict[Verdict.PREDICTABLE]):
        named = [f"{row.drug} (r = {row.r:.2f})" for row in good.itertuples()]
        said = [f"{len(good)} of {_count(drugs)} can be predicted: {_listed(named)}."]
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
        said.append(f"For {_count(unsure)} there are too few lines to tell.")
    if len(none := by_verdict[Verdict.NO_SIGNAL]):
        said.append(f"For {_count(none)} there is no signal: r is under {USEFUL_R}.")
    if not every_fold:
        said.append("Only some of the folds were run.")
    return " ".join(said)


def which_genes(found: pd.DataFrame, drugs: pd.DataFrame, rate: float, leads: pd.DataFrame) -> str:
    """Say which genes were `found`, as rows of associations.tsv, and name the `leads`."""
    at_rate = f"at a false discovery rate of {rate * 100:g}%"
    said = f"Genes were found for {found.drug.nunique()} of {_count(drugs)}, {at_rate}."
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
            f"{_count(tested)} tested: {_listed(confirmed)}. {NO_DISCOVERY}"
        )
    else:
        said = (
            f"Its model of the same drug was not shown to hold for any of {_count(tested)} tested."
        )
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


def _count(drugs: pd.DataFrame) -> str:
    return "1 drug" if len(drugs) == 1 else f"{len(drugs)} drugs"


def _listed(names: list[str]) -> str:
    if len(names) > _NAMED:
        return f"{', '.join(names[:_NAMED])} and {len(names) - _NAMED} more"
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
