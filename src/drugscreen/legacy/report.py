"""The report's data, from before it had sections."""

from typing import Any

import pandas as pd

from drugscreen.report.contents import Contents
from drugscreen.report.explorer import page_data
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
