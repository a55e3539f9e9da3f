"""The page of plates and curves. The report has the same as a section."""

from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.core.matrix import IN_USE, left_aside, roles_in_words
from drugscreen.core.notes import Code, Note
from drugscreen.core.statistics import grouped, lists_by
from drugscreen.datasets.locations import Inputs
from drugscreen.doses.curves import Curves
from drugscreen.doses.normalise import Normalised
from drugscreen.doses.plates import Status, lines_on_plates, well_places
from drugscreen.doses.shifts import Shifts
from drugscreen.report.html import (
    LongTable,
    packed_array,
    packed_codes,
    packed_words,
    read_scripts,
    render,
    span,
)
from drugscreen.report.methods_text import curve_methods
from drugscreen.report.pictures import OVERLAY, Overlays, chosen_curves
from drugscreen.store.files import write_text
from drugscreen.store.layout import DosesLayout
from drugscreen.store.tables import read_table

_FINDINGS = (Code.CURVES, Code.EXPERIMENTS, Code.SHIFTS, Code.PLATE_QUALITY)

_STEPS = 1000  # to a unit of viability, or to a decade of dose
_MISSING = np.iinfo(np.int16).min
_NUMBERS = ["area", "p", "ic50", "ic50_lower", "ic50_upper", "ec50", "slope", "emax"]
_NUMBERS += ["gr50", "gr50_lower", "gr50_upper", "gr_max", "gr_aoc"]
_WORDS = ["unit", "fit", "ic50_bound", "ec50_bound", "gr_fit", "gr50_bound", "misfit", "gr_misfit"]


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
        "packed": _packed_curves(normalised, curves, is_chosen),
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


def _packed_curves(
    normalised: Normalised, curves: Curves, is_chosen: np.ndarray | None = None
) -> dict[str, Any]:
    """Return every curve, well and plate in the compact form that curves.js reads.

    `is_chosen` marks the curves that are overlaid at first.
    """
    wells, table = normalised.wells, normalised.wells.table
    drugs, lines = wells.drug_names, wells.line_names
    drug = pd.Categorical(curves.table.drug, drugs).codes
    line = pd.Categorical(curves.table.cell_line, lines).codes
    is_chosen = chosen_curves(curves.table) if is_chosen is None else is_chosen
    numbers = curves.table.filter(_NUMBERS).join(curves.shapes)

    status = table.status.astype(pd.CategoricalDtype([one.value for one in Status]))
    status.iloc[curves.outliers.row.to_numpy(int)] = Status.OUTLIER.value
    plate, plates = _plates(normalised)
    of_wells = {
        "drug": packed_codes(table.drug.cat.codes),
        "line": packed_codes(table.cell_line.cat.codes),
        "experiment": packed_codes(table.experiment.cat.codes),
        "dose": _rounded(np.log10(table.dose)),
        "status": packed_words(status),
        "type": packed_words(table.type),
        **{name: _rounded(table[name]) for name in table.filter(["viability", "gr"])},
    }
    if plates:
        row, column = well_places(table.well)
        of_wells |= {
            "plate": packed_codes(plate),
            "row": packed_array(row),
            "column": packed_array(column),
        }
    return {
        "drugs": drugs,
        "lines": lines,
        "repeats": curves.repeats,
        "overlay": OVERLAY,
        "plates": plates,
        "wells": of_wells,
        "curves": {
            "drug": packed_codes(drug),
            "line": packed_codes(line),
            "experiments": packed_codes(curves.table.experiments),
            "chosen": packed_array(is_chosen.astype(np.uint8)),
            **{name: packed_array(numbers[name].to_numpy(np.float32)) for name in numbers},
            **{name: packed_words(curves.table[name]) for name in curves.table.filter(_WORDS)},
        },
    }


def _plates(normalised: Normalised) -> tuple[np.ndarray, list[dict[str, Any]]]:
    """Return each well's heat map, and the maps' captions. Lines in different wells share a map."""
    table, quality = normalised.wells.table, normalised.plates
    plate, well = table.plate.cat.codes.to_numpy(), table.well.cat.codes.to_numpy()
    if (table.well == "").all():
        return plate, []
    line = lines_on_plates(table)
    by_line = len(grouped(plate, well, line)[1]) > len(grouped(plate, well)[1])
    number, first = grouped(plate, line if by_line else np.zeros_like(line))

    width = 2 if by_line else 1  # of a map's key: its plate, and its line
    rows = lists_by(lambda row: (row.plate, row.cell_line)[:width], quality.itertuples())
    named = zip(table.plate.array[first], table.cell_line.cat.categories[line[first]], strict=True)
    captions = [_caption(key[0], rows[key[:width]]) for key in named]
    return number, captions


def _caption(plate: str, rows: list[Any]) -> dict[str, Any]:
    """Return a heat map's caption, from the plate's rows of plates.tsv."""
    lines = {row.cell_line for row in rows}
    faults = [row.status for row in rows if row.status != Status.USED]
    z_primes = [row.z_prime for row in rows if np.isfinite(row.z_prime)]
    edge_effects = [row.edge_effect for row in rows if np.isfinite(row.edge_effect)]
    names = [plate, *lines] if len(lines) == 1 else [plate]
    return {
        "name": ", ".join(dict.fromkeys(filter(None, names))),
        "lines": sorted(lines),
        "z_prime": round(min(z_primes), 2) if z_primes else None,
        "edge_effect": round(fmean(edge_effects), 2) if edge_effects else None,
        "fault": ", ".join(dict.fromkeys(faults)),
        "in_part": 0 < len(faults) < len(rows),
    }


def _rounded(values: pd.Series) -> dict[str, Any]:
    steps = (values * _STEPS).round().clip(_MISSING + 1, -_MISSING - 1).fillna(_MISSING)
    return packed_array(steps.to_numpy(np.int16)) | {"steps": _STEPS, "missing": int(_MISSING)}
