"""What the comparison shows, in words."""

import numpy as np
import pandas as pd

from drugscreen.core.errors import some
from drugscreen.evaluate.transfer import Direction, backwards_drugs
from drugscreen.learn.methods import METHODS


def _listed(methods: list[str]) -> str:
    *most, last = (METHODS[method].label for method in methods)
    return f"{', '.join(most)} and {last}" if most else last


def finding(ranks: pd.DataFrame, comparisons: pd.DataFrame, drugs: int, level: float) -> str:
    """Return one sentence on the method of highest mean r, and whether its lead is significant."""
    best, others = ranks.method.iloc[0], list(ranks.method[1:])
    scope = f"Over {drugs} drugs" if drugs > 1 else "For this drug"
    score = f"mean r = {ranks.mean_r.iloc[0]:.2f} on held-out lines"
    if not others:
        return f"{scope}, {METHODS[best].label} reaches {score}."
    start = f"{scope}, {METHODS[best].label} scores highest ({score})"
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
    parts = [f"is significantly ahead of {_listed(behind)}"] if behind else []
    parts += [f"cannot be told apart from {_listed(level_with)}"] if level_with else []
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
            f"The {row.nominal:.0%} intervals of {METHODS[method].label} hold {row.coverage:.1%} "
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
            f"{METHODS[method].label} reaches a mean {name} of {values.mean():.2f}; for "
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
