"""What the comparison shows, in words."""

import pandas as pd

from drugscreen.learn.methods import METHODS


def _listed(methods: list[str]) -> str:
    *most, last = (METHODS[method].label for method in methods)
    return f"{', '.join(most)} and {last}" if most else last


def finding(ranks: pd.DataFrame, comparisons: pd.DataFrame, drugs: int, level: float) -> str:
    """One sentence on the method of highest mean r, whichever that is."""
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
