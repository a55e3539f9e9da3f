"""Which drugs are studied, and why the others are not."""

import numpy as np
import pandas as pd

from drugscreen.readers.names import folders, loose
from drugscreen.settings import Settings

_NEARLY_COMPLETE = 0.9  # the CCLE measured 96% of its pairs


def uses_paper_filter(measure: str | None, screen: np.ndarray, setting: bool | None) -> bool:
    """A zero means inactive only for ActArea, and a gap only in a nearly complete screen."""
    if setting is not None:
        return setting
    activity_area = loose(measure or "") in ("actarea", "activityarea")
    return activity_area and bool(np.mean(~np.isnan(screen)) >= _NEARLY_COMPLETE)


def drug_table(
    drugs: list[str],
    screen: np.ndarray,
    responses: np.ndarray,
    groups: np.ndarray,
    paper_filter: bool,
    settings: Settings,
) -> pd.DataFrame:
    """`screen` has all screened lines. `responses` has the matched ones, which `groups` label."""
    fewest = max(settings.min_lines, 3 * settings.n_folds)
    rows = []
    for drug, folder, screened, y in zip(drugs, folders(drugs), screen, responses, strict=True):
        zeros, missing = int((screened == 0).sum()), int(np.isnan(screened).sum())
        measured = ~np.isnan(y)
        lines, units = int(measured.sum()), len(set(groups[measured]))
        if paper_filter and zeros + missing > settings.max_zeros:
            reason = (
                f"{zeros + missing} lines zero or unmeasured; max_zeros is {settings.max_zeros}"
            )
        elif lines < fewest:
            reason = f"too few lines: {lines}, where min_lines and n_folds need {fewest}"
        elif np.ptp(y[measured]) == 0:
            reason = "no variance: every line has the same response"
        elif units < settings.n_folds:
            reason = f"too few {settings.hold_out}: {units}; n_folds is {settings.n_folds}"
        else:
            reason = ""
        rows.append((drug, zeros, missing, not reason, lines, reason, folder))
    return pd.DataFrame(
        rows, columns=["drug", "zeros", "missing", "kept", "lines", "reason", "folder"]
    )
