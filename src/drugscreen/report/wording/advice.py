"""What a ranking recommends, in words."""

from collections.abc import Collection

from drugscreen.ranking.advice import LEAST_PERCENTILE, Advice

RULE = (
    f"A drug is recommended if it can be predicted, its percentile is at least {LEAST_PERCENTILE}, "
    "and its predicted difference from the median line is large enough to be worth measuring."
)
_WHY_NONE = {  # the first that any drug has is the reason
    Advice.SMALL_EFFECT: (
        "The sample should be more sensitive than most lines to some, but by too little to be "
        "worth an experiment."
    ),
    Advice.ORDINARY: "The sample is not expected to be unusually sensitive to any.",
    Advice.NO_CELL_LINE: (
        "The sample is no cell line, so the models give only an order, which may be no better "
        "than chance."
    ),
    Advice.UNLIKE: "The sample is unlike the screened lines, so its predictions are not trusted.",
    Advice.UNPREDICTABLE: "None was shown to be predictable.",
}


def why_none(advice: Collection[str]) -> str:
    """Say why a sample with this advice for its drugs has no recommendation, or return ""."""
    if Advice.TEST in advice:
        return ""
    reason = next(said for kind, said in _WHY_NONE.items() if kind in advice)
    return f"No drug is recommended. {reason}"
