"""The report's data, from before it had sections."""

from typing import Any

import pandas as pd

from drugscreen.report.contents import Contents
from drugscreen.report.explorer import page_data
from drugscreen.report.wording.findings import method_findings
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout


def explorer_data(
    out: Layout,
    settings: Settings,
    method: str,
    summary: pd.DataFrame,
    genes: pd.DataFrame | None,
    known: dict[str, tuple[str, str]],
) -> dict[str, Any]:
    """What the page's script reads. Its genes are now those found, and not these `genes`."""
    contents = Contents(out, settings)
    contents.method, contents.summary = method, summary
    return page_data(contents, known)


def findings(
    ranks: pd.DataFrame,
    comparisons: pd.DataFrame,
    leading: pd.DataFrame,
    coverage: pd.DataFrame,
    genes: pd.DataFrame | None,
    level: float,
) -> list[str]:
    """Return sentences on the methods. `genes` is not used: a model's weights are no findings."""
    return method_findings(ranks, comparisons, leading, coverage, level)
