"""The plates and curves, if the screen had wells."""

from collections import defaultdict

import pandas as pd

from drugscreen.core.wells import Wells
from drugscreen.doses.stored import stored_curves, stored_normalised, stored_shifts
from drugscreen.report.contents import Contents
from drugscreen.report.curves_page import curve_scripts, curve_values
from drugscreen.report.overlays import chosen_curves
from drugscreen.report.sections import Section, section
from drugscreen.store.tables import read_table


@section(position=55)
def curves(contents: Contents) -> Section | None:
    """Build the section on plates and curves, if the screen had wells."""
    out = contents.out
    if not contents.cohort.has_wells:
        return None
    normalised, fitted = stored_normalised(out.doses), stored_curves(out.doses)
    settings = contents.settings
    shifts = stored_shifts(out.doses) if settings.compare_to else None
    is_chosen = chosen_curves(fitted.table, shifts, settings.figure_lines)
    values = curve_values(out.doses, normalised, fitted, shifts, is_chosen)
    values["packed"]["study_lines"] = _lines_of_the_study(
        normalised.wells, read_table(out.cell_lines)
    )
    notes = fitted.notes + (shifts.notes if shifts else [])
    return Section("curves", "Curves", values | {"notes": notes}, curve_scripts())


def _lines_of_the_study(wells: Wells, lines: pd.DataFrame) -> list[tuple[str, list[int]]]:
    """Return each study line's positions among the wells' lines, which may have other labels."""
    lines = lines[lines.matched]
    labels = max(
        [*wells.lines.values(), wells.line_names],
        key=lambda spellings: lines.response_name.isin(spellings).sum(),
    )
    places = defaultdict(list)
    for k, (label, name) in enumerate(zip(labels, wells.line_names, strict=True)):
        for spelling in {label, name}:
            places[spelling].append(k)
    return [
        (line, sorted({k for name in spellings for k in places[name]}))
        for line, spellings in lines.groupby("cell_line").response_name
    ]
