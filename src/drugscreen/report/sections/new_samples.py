"""The predictions for new samples. They also have a page of their own."""

from typing import Any

import numpy as np
import pandas as pd

from drugscreen.core.notes import stored_notes
from drugscreen.learn.methods import METHODS
from drugscreen.report.contents import Contents
from drugscreen.report.long_table import Column, LongTable
from drugscreen.report.sections import Section, section
from drugscreen.report.wording.findings import transfer_finding
from drugscreen.settings import Settings
from drugscreen.sources.locations import file_name
from drugscreen.store.files import read_json
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table
from drugscreen.transfer.prepared import PreparedSamples


@section(position=50)
def new_samples(contents: Contents) -> Section | None:
    """Build the section on new samples, if the run has any."""
    if not contents.settings.new_expression:
        return None
    return Section("new", "New samples", {"new": transfer_section(contents.out, contents.settings)})


def transfer_section(out: Layout, settings: Settings) -> dict[str, Any]:
    """Return what the template on new samples shows, in the report and on its own page."""
    scores = read_table(out.transfer.scores)
    predictions = read_table(out.transfer.predictions).sort_values("cell_line", kind="stable")
    sheet = PreparedSamples.read(out.transfer.samples).sheet
    columns = sheet.cell_line, sheet.tissue, sheet.distance, sheet.outside_training
    samples = zip(*(column.tolist() for column in columns), strict=True)

    def strangest_first(sample: tuple[Any, ...]) -> tuple[bool, float]:
        *_, distance, outside = sample
        return not outside, -distance

    return {
        "name": file_name(settings.new_expression or ""),
        "finding": transfer_finding(scores, sheet.outside_training),
        "notes": stored_notes(read_json(out.transfer.notes)),
        "scores": scores,
        "prediction_table": _prediction_table(predictions),
        "samples": sorted(samples, key=strangest_first),
        "figure": out.transfer.figure,
        "level": settings.confidence_level,
    }


def _prediction_table(predictions: pd.DataFrame) -> LongTable:
    limits: list[Column] = []
    for end in ("lower", "upper"):
        if (marks := predictions[f"{end}_bound"]).ne("").any():
            limits.append((f"{end.capitalize()} is", marks, None))
        limits.append((end.capitalize(), predictions[end], "digits"))
    return LongTable(
        ("Sample", predictions.cell_line, None),
        ("Drug", predictions.drug, None),
        ("Method", (METHODS[method].label for method in predictions.method), None),
        ("Predicted", predictions.predicted, "digits"),
        *limits,
        ("Flagged", np.where(predictions.outside_training, "yes", ""), None),
    )
