"""The growth-rate metrics of Hafner et al. (2016)."""

import pandas as pd

from drugscreen.doses.areas import dose_means
from drugscreen.doses.curve_figures import KEYS, SHAPE

# A curve of GR values has the same figures as one of viabilities, by Hafner's names.
_GR_NAMES = {
    **{f"ic50{ending}": f"gr50{ending}" for ending in ("", "_lower", "_upper", "_bound", "_se")},
    **{f"ec50{ending}": f"gec50{ending}" for ending in ("", "_lower", "_upper", "_bound")},
    "slope": "gr_slope",
    "plateau": "gr_inf",
    "p": "gr_p",
    "fit": "gr_fit",
    "misfit": "gr_misfit",
    **{name: f"gr_{name}" for name in SHAPE},
    **{
        name + ending: name + ending
        for name in ("gr_max", "gr_aoc")
        for ending in ("", "_lower", "_upper")
    },
}


def with_gr_names(figures: pd.DataFrame) -> pd.DataFrame:
    """Return those figures of GR curves that Hafner et al. define, under their names."""
    return figures.filter(list(_GR_NAMES)).rename(columns=_GR_NAMES)


def growth_of_wells(points: pd.DataFrame) -> pd.DataFrame:
    """Return GRmax and GR_AOC by drug and line. They come from the wells, and not from a fit."""
    means = dose_means(points, "gr").reset_index("dose")
    by_curve = means.groupby(KEYS)
    widths = by_curve.dose.diff()
    areas = (widths * (1 - means.gr + by_curve.gr.diff() / 2)).groupby(KEYS).sum(min_count=1)
    lowest = by_curve.gr.tail(2).groupby(KEYS).min()
    return pd.DataFrame({"gr_max": lowest, "gr_aoc": areas / widths.groupby(KEYS).sum()})
