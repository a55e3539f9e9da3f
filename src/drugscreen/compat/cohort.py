"""Making the cohort in one piece, where there are now `intersect_lines` and `filter_compounds`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.build import intersect_lines, response_from_wells
from drugscreen.cohort.checklist import (
    Checklist,
    how_files_were_read,
    size_in_words,
    size_with_drugs,
    what_was_kept,
)
from drugscreen.cohort.digests import Names
from drugscreen.cohort.drugs.compound_filter import filter_compounds
from drugscreen.cohort.reference import Reference
from drugscreen.cohort.screen import Screen
from drugscreen.cohort.simulate import _simulated, _write_both
from drugscreen.cohort.writing import write_expression, write_kept_drugs
from drugscreen.core.matrix import Matrix
from drugscreen.core.measure import Measure
from drugscreen.core.notes import Note
from drugscreen.core.roles import ColumnRoles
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


def assemble(out: Layout, settings: Settings, response: Matrix | None = None) -> None:
    """Make the cohort in one call: `intersect_lines`, and then `filter_compounds`."""
    intersect_lines(out, settings, response)
    filter_compounds(out, settings)


def write_screen(
    folder: Path, lines: int, genes: int, screened: int, drugs: int, seed: int = 0
) -> tuple[Path, Path]:
    """Write a simulated screen of this size. Return the paths of its expression and responses."""
    return _write_both(folder, *_simulated(lines, genes, screened, drugs, seed))
