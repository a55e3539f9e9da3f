"""The steps from a screen's file to its curves. Each stores tables that one can open."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from drugscreen.core.matrix import Readout, Role, Wells
from drugscreen.core.notes import notes_record, stored_notes
from drugscreen.core.treatments import Treatment
from drugscreen.doses.curves import Curves, fit_curves
from drugscreen.doses.normalise import Normalised, normalise
from drugscreen.doses.response import drug_summary
from drugscreen.doses.shifts import Shifts, compare_curves
from drugscreen.readers.response import read_screen_of_wells
from drugscreen.settings import Options, Settings
from drugscreen.store.files import read_json, write_json
from drugscreen.store.layout import DosesLayout
from drugscreen.store.tables import read_table, write_table


def read_wells(source: Path, out: DosesLayout, settings: Settings) -> None:
    """Read a screen's wells, and store them as a table."""
    wells = read_screen_of_wells(source, Options.from_settings(settings))
    write_table(out.wells, wells.table)
    write_json(out.about_wells, _about(wells))


def normalise_wells(out: DosesLayout, settings: Settings) -> None:
    """Normalise the stored wells, and store their viabilities and the plates' quality."""
    wells = _wells(out.wells, read_json(out.about_wells))
    normalised = normalise(wells, Options.from_settings(settings))
    write_table(out.viability, normalised.wells.table)
    write_table(out.plates, normalised.plates)
    about = _about(normalised.wells) | {"by_controls": normalised.by_controls}
    write_json(out.about_viability, about)


def fit_wells(out: DosesLayout) -> None:
    """Fit and store the curves, with their experiments, outliers and a summary of each drug."""
    normalised = stored_normalised(out)
    curves = fit_curves(normalised)
    write_table(out.drugs, drug_summary(normalised, curves))
    write_table(out.curves, curves.table)
    write_table(out.experiments, curves.experiments)
    write_table(out.shapes, curves.shapes)
    write_table(out.outliers, curves.outliers)
    about = {"has_stated_experiments": curves.has_stated_experiments, **notes_record(curves.notes)}
    write_json(out.about_curves, about)


def compare_stored_curves(out: DosesLayout, compare_to: str) -> None:
    """Compare the stored curves with those of one cell line or treatment, and store the shifts."""
    shifts = compare_curves(stored_curves(out), compare_to)
    write_table(out.shifts, shifts.table)
    about = {"axis": shifts.axis, "name": shifts.name, **notes_record(shifts.notes)}
    write_json(out.about_shifts, about)


def stored_normalised(out: DosesLayout) -> Normalised:
    """Read back what `normalise_wells` stored."""
    about = read_json(out.about_viability)
    return Normalised(_wells(out.viability, about), read_table(out.plates), about["by_controls"])


def stored_curves(out: DosesLayout) -> Curves:
    """Read back the curves that `fit_wells` stored."""
    tables = (read_table(path, exactly=True) for path in (out.curves, out.shapes, out.outliers))
    table, shapes, outliers = tables
    about = read_json(out.about_curves)
    notes = stored_notes(about)
    if "experiments" not in table:  # release 0.3 fitted each curve as one experiment
        return Curves(table.assign(experiments=1, misfit=""), shapes, outliers, notes)
    experiments = read_table(out.experiments, exactly=True)
    return Curves(table, shapes, outliers, notes, experiments, about["has_stated_experiments"])


def stored_shifts(out: DosesLayout) -> Shifts:
    """Read back what `compare_stored_curves` stored."""
    about = read_json(out.about_shifts)
    return Shifts(about["axis"], about["name"], read_table(out.shifts), stored_notes(about))


def _about(wells: Wells) -> dict[str, Any]:
    return {
        "source": wells.source,
        "layout": wells.layout,
        "measure": wells.measure,
        "line_names": wells.line_names,
        "lines": wells.lines,
        "treatments": [asdict(treatment) for treatment in wells.treatments],
        "roles": wells.roles,
        "remarks": {
            heading: {name: sorted(cells) for name, cells in beside.items()}
            for heading, beside in wells.remarks.items()
        },
        "has_stated_experiments": wells.has_stated_experiments,
        **notes_record(wells.notes),
    }


def _wells(path: Path, about: dict[str, Any]) -> Wells:
    table, treatments = read_table(path, exactly=True), map(Treatment.stored, about["treatments"])
    wells = Wells(
        source=about["source"],
        layout=about["layout"],
        measure=about["measure"],
        readout=Readout.of(about["measure"]),
        table=table,
        lines=about["lines"],
        treatments=list(treatments),
        roles=[(heading, Role(role)) for heading, role in about["roles"]],
        notes=stored_notes(about),
        remarks={
            heading: {name: set(cells) for name, cells in beside.items()}
            for heading, beside in about["remarks"].items()
        },
        has_stated_experiments=about["has_stated_experiments"],
    )
    if "experiment" not in table:  # as release 0.3 stored it
        table["experiment"] = pd.Categorical([""] * len(table))
    as_they_come = list(table.experiment.unique())
    table["experiment"] = table.experiment.cat.set_categories(as_they_come)
    table["drug"] = table.drug.cat.set_categories([*(t.label for t in wells.treatments), ""])
    table["cell_line"] = table.cell_line.cat.set_categories([*about["line_names"], ""])
    return wells
