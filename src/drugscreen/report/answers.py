"""What the report opens with: which drugs, which genes, and what to do next."""

import pandas as pd

from drugscreen.evaluate.verdicts import USEFUL_R
from drugscreen.learn.verdict import Verdict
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
    if len(tissue := by_verdict[Verdict.TISSUE]):
        said.append(f"The tissue alone does as well for {_listed(list(tissue.drug))}.")
    if len(unsure := by_verdict[Verdict.TOO_FEW_LINES]):
        said.append(f"For {_count(unsure)} there are too few lines to tell.")
    if len(none := by_verdict[Verdict.NO_SIGNAL]):
        said.append(f"For {_count(none)} there is no signal: r is under {USEFUL_R}.")
    if not every_fold:
        said.append("Only some of the folds were run.")
    return " ".join(said)


def which_genes(found: pd.DataFrame, drugs: pd.DataFrame, rate: float) -> str:
    """Say which genes were found. `found` are those rows of associations.tsv."""
    at_rate = f"at a false discovery rate of {rate * 100:g}%"
    if found.empty:
        return (
            f"No gene was found for any drug, {at_rate}. A gene may still matter, and be too weak "
            "to show in this many lines."
        )
    strongest = found.sort_values(["q", "p"]).drop_duplicates("drug")
    named = [f"{gene_label(row.gene, row.symbol)} for {row.drug}" for row in strongest.itertuples()]
    return f"Genes were found for {len(strongest)} of {_count(drugs)}, {at_rate}: {_listed(named)}."


def what_next(drugs: pd.DataFrame, any_gene: bool, settings: Settings) -> list[str]:
    """Return the steps that these results suggest, a sentence or two for each."""
    steps, unsure = [], drugs[drugs.verdict == Verdict.TOO_FEW_LINES]
    if (drugs.verdict == Verdict.PREDICTABLE).any():
        steps.append("Score new samples for the predictable drugs, with `drugscreen predict`.")
        if drugs.tissue_r.isna().all() and settings.hold_out == "lines":
            steps.append(
                "If your lines are of several tissues, give a `tissues` table. Without it, a "
                "difference between tissues passes for a prediction or a gene."
            )
    if any_gene:
        steps.append("Confirm the genes in other lines: association does not show cause.")
    if len(unsure):
        needed = sorted({int(unsure.lines_needed.min()), int(unsure.lines_needed.max())})
        steps.append(
            f"Screen more lines: about {' to '.join(map(str, needed))} in all should settle most "
            "of the open drugs."
        )
        if not settings.reference:
            steps.append("Set `reference` to `gdsc2`, to borrow that screen's lines and genes.")
    if not (any_gene or settings.genes_of_interest):
        steps.append(
            "If you had genes in mind before you saw these data, name them in `genes_of_interest`. "
            "A few genes need less evidence than thousands."
        )
    return steps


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
    if pd.notna(score.tissue_r):
        said += f" The tissue alone gives {score.tissue_r:z.2f}."
    if pd.notna(score.lines_needed):
        said += f" About {score.lines_needed:.0f} lines should settle it."
    return said


def gene_label(gene: str, symbol: str) -> str:
    """Return the name to show for a feature: a probe's symbol, but a mutation's full name."""
    return gene if not symbol or gene.startswith(symbol) else symbol


def _count(drugs: pd.DataFrame) -> str:
    return "1 drug" if len(drugs) == 1 else f"{len(drugs)} drugs"


def _listed(names: list[str]) -> str:
    if len(names) > _NAMED:
        return f"{', '.join(names[:_NAMED])} and {len(names) - _NAMED} more"
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
