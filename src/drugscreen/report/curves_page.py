"""The page of plates and curves. The report has the same as a section."""

from typing import Any

import numpy as np
import pandas as pd

from drugscreen.core.notes import Code, Note
from drugscreen.core.roles import IN_USE, left_aside, roles_in_words
from drugscreen.doses.curves import Curves
from drugscreen.doses.experiments.shifts import Shifts
from drugscreen.doses.normalise import Normalised
from drugscreen.report.html import read_scripts, render, span
from drugscreen.report.long_table import LongTable
from drugscreen.report.overlays import Overlays
from drugscreen.report.packed_curves import packed_curves
from drugscreen.report.wording.curve_methods import curve_methods
from drugscreen.sources.locations import Inputs
from drugscreen.store.files import write_text
from drugscreen.store.layout import DosesLayout
from drugscreen.store.tables import read_table

_FINDINGS = (Code.CURVES, Code.EXPERIMENTS, Code.SHIFTS, Code.PLATE_QUALITY)


def write_page(
    out: DosesLayout,
    normalised: Normalised,
    curves: Curves,
    label: str,
    inputs: Inputs,
    shifts: Shifts | None = None,
    overlays: Overlays | None = None,
    min_z_prime: float | None = None,
) -> None:
    """Write curves.html, under the title `label`. `min_z_prime` is the limit that was used."""
    is_chosen = overlays.is_chosen if overlays else None
    values = curve_values(out, normalised, curves, shifts, is_chosen)
    notes = all_notes(normalised, curves, shifts) + (overlays.notes if overlays else [])
    values |= {"checklist": what_was_read(normalised), "notes": notes, "inputs": inputs}
    values["methods_text"] = curve_methods(normalised, curves, shifts, min_z_prime)
    write_text(out.page, render("curves.html.j2", curve_scripts(), label=label, **values))


def all_notes(normalised: Normalised, curves: Curves, shifts: Shifts | None = None) -> list[Note]:
    """Return the notes on the wells and plates, on the curves, and on any shifts."""
    return normalised.wells.notes + curves.notes + (shifts.notes if shifts else [])


def what_was_read(normalised: Normalised) -> dict[str, list[str]]:
    """Return the checklist of a screen of wells: its layout, and its columns' roles."""
    columns = {"response": normalised.wells.roles}
    return {
        "Layout": [f"{normalised.wells.layout[0].upper()}{normalised.wells.layout[1:]}."],
        "Columns": roles_in_words(columns, IN_USE),
        **left_aside(columns, listed_in="the page"),
    }


def curve_values(
    out: DosesLayout,
    normalised: Normalised,
    curves: Curves,
    shifts: Shifts | None = None,
    is_chosen: np.ndarray | None = None,
) -> dict[str, Any]:
    """Return what the template of plates and curves shows.

    `is_chosen` marks the curves that are overlaid until the reader chooses others.
    """
    plates = normalised.plates
    plates = plates[plates.z_prime.notna() | ~plates.passed | (plates.plate != "")]
    notes = all_notes(normalised, curves, shifts)
    return {
        "findings": [note for note in notes if note.code in _FINDINGS and not note.is_warning],
        "drugs": read_table(out.drugs),
        "shifts": shifts,
        "shift_table": shifts and _shift_table(shifts.table.sort_values("p", kind="stable")),
        "plate_table": _plate_table(plates.sort_values(["passed", "z_prime"], kind="stable")),
        "plate_count": len(plates),
        "failed_plates": int((~plates.passed).sum()),
        "packed": packed_curves(normalised, curves, is_chosen),
    }


def curve_scripts() -> list[str]:
    """Return the scripts that draw the curves and plates."""
    return read_scripts("packed.js", "overlay.js", "curves.js", "plates.js")


def _shift_table(shifts: pd.DataFrame) -> LongTable:
    return LongTable(
        ("Drug", shifts.drug, None),
        ("Cell line", shifts.cell_line, None),
        ("Bound", shifts.fold_bound, None),
        ("Fold shift", shifts.fold_shift, "digits"),
        ("95% limits", map(span, shifts.fold_lower, shifts.fold_upper), None),
        ("p", shifts.p, "p"),
        ("q", shifts.q, "p"),
        ("Δ Emax", shifts.emax_difference, "+z.2f"),
        ("Δ area", shifts.area_difference, "+z.2f"),
        ("Experiments", shifts.experiments, "z.0f"),
        ("Paired", np.where(shifts.paired, "yes", "no"), None),
    )


def _plate_table(plates: pd.DataFrame) -> LongTable:
    names = (", ".join(filter(None, pair)) for pair in zip(plates.plate, plates.drug, strict=True))
    return LongTable(
        ("Plate", names, None),
        ("Cell line", plates.cell_line, None),
        ("Status", plates.status, None),
        ("Z′", plates.z_prime, "z.2f"),
        ("Live CV", plates.live_cv, "z.2f"),
        ("Edge effect", plates.edge_effect, "z.2f"),
        ("Outlying controls", plates.outlying_controls, "z.0f"),
        ("Treated wells", plates.treated_wells, "z.0f"),
    )
