"""Making the cohort in one piece, where there are now `intersect_lines` and `filter_compounds`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.build import assemble, response_from_wells
from drugscreen.cohort.checklist import (
    Checklist,
    how_files_were_read,
    size_in_words,
    size_with_drugs,
    what_was_kept,
)
from drugscreen.cohort.digests import Names
from drugscreen.cohort.reference import Reference
from drugscreen.cohort.screen import Screen
from drugscreen.cohort.writing import write_expression, write_kept_drugs
from drugscreen.readers.measure import Measure
from drugscreen.readers.notes import Note
from drugscreen.readers.roles import ColumnRoles
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout


def assemble_step(out: Layout, settings: Settings) -> None:
    assemble(Layout(out.root), settings, response_from_wells(out, settings))


def cohort_size(screen: Screen, drugs: pd.DataFrame) -> Note:
    return size_with_drugs(size_in_words(screen), drugs)


def checklist(
    screen: Screen,
    drugs: pd.DataFrame,
    measure: Measure,
    notes: Sequence[Note],
    columns: Mapping[str, ColumnRoles] | None = None,
) -> Checklist:
    kept = what_was_kept(cohort_size(screen, drugs), drugs, notes)
    return how_files_were_read(screen, measure, columns or {}) | kept


def write_cohort(
    out: Layout,
    X: np.ndarray,
    responses: np.ndarray,
    names: Names,
    drugs: pd.DataFrame,
    about: Mapping[str, Any],
    max_missing: float,
    reference: Reference | None = None,
) -> None:
    write_expression(out, X)
    reference_digest = reference.write(out.reference) if reference else None
    write_kept_drugs(out, X, responses, names, drugs, about, max_missing, reference_digest)
