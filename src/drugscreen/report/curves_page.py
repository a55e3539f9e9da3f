"""The page of plates and curves. The report has the same as a section."""

from typing import Any

import numpy as np

from drugscreen.core.notes import Code, Note
from drugscreen.core.roles import IN_USE, LEFT_ASIDE, roles_in_words
from drugscreen.doses.curves import Curves
from drugscreen.doses.experiments.shifts import Shifts
from drugscreen.doses.normalise import Normalised
from drugscreen.report.html import TEMPLATES, render
from drugscreen.report.overlays import Overlays
from drugscreen.report.packed_curves import packed_curves
from drugscreen.store.files import write_text
from drugscreen.store.layout import DosesLayout
from drugscreen.store.tables import read_table

_LISTED_PLATES = 200  # the worst
_LISTED_SHIFTS = 500  # the clearest
_FINDINGS = (Code.CURVES, Code.EXPERIMENTS, Code.SHIFTS, Code.PLATE_QUALITY)


def write_page(
    out: DosesLayout,
    normalised: Normalised,
    curves: Curves,
    label: str,
    shifts: Shifts | None = None,
    overlays: Overlays | None = None,
) -> None:
    """Write curves.html, under the title `label`."""
    is_chosen = overlays.is_chosen if overlays else None
    values = curve_values(out, normalised, curves, shifts, is_chosen)
    notes = all_notes(normalised, curves, shifts) + (overlays.notes if overlays else [])
    values |= {"checklist": what_was_read(normalised), "notes": notes}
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
        "Left aside": roles_in_words(columns, LEFT_ASIDE) or ["No column."],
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
        "listed_shifts": shifts.table.sort_values("p", kind="stable")[:_LISTED_SHIFTS]
        if shifts
        else None,
        "plates": plates.sort_values(["passed", "z_prime"], kind="stable")[:_LISTED_PLATES],
        "plate_count": len(plates),
        "failed_plates": int((~plates.passed).sum()),
        "packed": packed_curves(normalised, curves, is_chosen),
    }


def curve_scripts() -> list[str]:
    """Return the scripts that draw the curves and plates."""
    names = "packed.js", "overlay.js", "curves.js", "plates.js"
    return [(TEMPLATES / name).read_text(encoding="utf-8") for name in names]
