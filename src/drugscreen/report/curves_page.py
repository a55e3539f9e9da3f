"""The page of plates and curves. The report has the same as a section."""

import logging
from typing import Any

from drugscreen.core.notes import Code, Note
from drugscreen.core.roles import IN_USE, LEFT_ASIDE, roles_in_words
from drugscreen.doses.curves import Curves
from drugscreen.doses.normalise import Normalised
from drugscreen.doses.stored import stored_curves, stored_normalised
from drugscreen.report.html import TEMPLATES, render
from drugscreen.report.packed_curves import packed_curves
from drugscreen.settings import Settings
from drugscreen.sources.locations import file_name
from drugscreen.store.files import write_text
from drugscreen.store.layout import DosesLayout, Layout
from drugscreen.store.tables import read_table

log = logging.getLogger(__name__)

_LISTED_PLATES = 200  # the worst


def write_curves_page(out: Layout, settings: Settings) -> None:
    """Write the page from the stored plates and curves, and log their warnings."""
    normalised, curves = stored_normalised(out.doses), stored_curves(out.doses)
    write_page(out.doses, normalised, curves, settings.label or file_name(settings.response))
    for note in all_notes(normalised, curves):
        if note.is_warning:
            log.warning(note)


def write_page(out: DosesLayout, normalised: Normalised, curves: Curves, label: str) -> None:
    """Write curves.html, under the title `label`."""
    values = curve_values(out, normalised, curves)
    values |= {"checklist": what_was_read(normalised), "notes": all_notes(normalised, curves)}
    write_text(out.page, render("curves.html.j2", curve_scripts(), label=label, **values))


def all_notes(normalised: Normalised, curves: Curves) -> list[Note]:
    """Return the notes on the wells and plates, and then those on the curves."""
    return normalised.wells.notes + curves.notes


def what_was_read(normalised: Normalised) -> dict[str, list[str]]:
    """Return the checklist of a screen of wells: its layout, and its columns' roles."""
    columns = {"response": normalised.wells.roles}
    return {
        "Layout": [f"{normalised.wells.layout[0].upper()}{normalised.wells.layout[1:]}."],
        "Columns": roles_in_words(columns, IN_USE),
        "Left aside": roles_in_words(columns, LEFT_ASIDE) or ["No column."],
    }


def curve_values(out: DosesLayout, normalised: Normalised, curves: Curves) -> dict[str, Any]:
    """Return what the template of plates and curves shows."""
    plates = normalised.plates
    plates = plates[plates.z_prime.notna() | ~plates.passed | (plates.plate != "")]
    notes = all_notes(normalised, curves)
    return {
        "findings": [
            n for n in notes if n.code in (Code.CURVES, Code.PLATE_QUALITY) and not n.is_warning
        ],
        "drugs": read_table(out.drugs),
        "plates": plates.sort_values(["passed", "z_prime"], kind="stable")[:_LISTED_PLATES],
        "plate_count": len(plates),
        "failed_plates": int((~plates.passed).sum()),
        "packed": packed_curves(normalised, curves),
    }


def curve_scripts() -> list[str]:
    """Return the scripts that draw the curves and plates."""
    names = "packed.js", "curves.js", "plates.js"
    return [(TEMPLATES / name).read_text(encoding="utf-8") for name in names]
