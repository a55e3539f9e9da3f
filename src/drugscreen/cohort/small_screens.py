"""How the folds, and the lines that a drug needs, adapt to a small screen."""

from collections.abc import Iterable

from drugscreen.settings import USUAL_MIN_LINES, Settings

FEWEST_LINES = 15  # with fewer, hardly any true r could be told from none
_LINES_IN_A_FOLD = 3
_LINES_FOR_A_FOLDS_R = 10
WHAT_CAN_BE_HAD = (
    "Lines too few to train on can still test a public screen's models: give that screen, such as "
    "gdsc2, as `expression` and `response`, yours as `new_expression` and `new_response`, and run "
    "`transfer` or `rank`. Or lower `min_lines`, down to 6, to plot genes against your drugs and "
    "test a few `genes_of_interest`; expect no verdict."
)


def fold_count(settings: Settings, lines: int) -> int:
    """Return the number of folds. Under `screen` a small cohort has fewer than `n_folds`."""
    if settings.protocol != "screen":
        return settings.n_folds
    return min(settings.n_folds, max(2, lines // _LINES_IN_A_FOLD))


def lines_for_a_drug(settings: Settings, lines: int) -> int:
    """Return on how many of a cohort's `lines` a drug must have been measured."""
    if settings.min_lines:
        return max(settings.min_lines, _LINES_IN_A_FOLD * fold_count(settings, lines))
    return min(max(lines // 2, FEWEST_LINES), USUAL_MIN_LINES)


def folds_can_be_scored(sizes: Iterable[int], protocol: str, has_many_related: bool) -> bool:
    """Return whether folds of these sizes each have an r that is worth a place in a figure.

    That of a few lines is near ±1 by chance, and related lines are fewer than they seem.
    """
    fewest = _LINES_IN_A_FOLD + 1 if protocol == "paper" else _LINES_FOR_A_FOLDS_R
    return min(sizes) >= fewest and not has_many_related
