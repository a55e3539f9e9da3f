"""All that is made of fitted curves for people to read: the page, the workbook and the figures."""

import logging
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drugscreen.core.notes import Note, unknown
from drugscreen.datasets.locations import Inputs, file_name
from drugscreen.doses import steps
from drugscreen.doses.curves import Curves, fit_curves
from drugscreen.doses.normalise import Normalised, normalise
from drugscreen.doses.shifts import Shifts, compare_curves
from drugscreen.doses.steps import stored_curves, stored_normalised, stored_shifts
from drugscreen.readers.response import read_screen_of_wells
from drugscreen.report.curves_page import all_notes, write_page
from drugscreen.report.overlays import Overlays, choose_overlays
from drugscreen.report.workbooks import write_curves_workbook
from drugscreen.settings import Options, Settings, keys_of, load_settings
from drugscreen.store.files import checksum, on_disk, sole_run, write_json
from drugscreen.store.kept import as_written, checksums, keep_users_files, refuse_inputs_at
from drugscreen.store.layout import DosesLayout, Layout

log = logging.getLogger(__name__)

SETTINGS = [key for key in keys_of("screen plates") if key in Options.__dataclass_fields__]


@dataclass(frozen=True)
class CurveOutputs:
    """A screen's wells, curves and shifts, and the curves that its figures show."""

    normalised: Normalised
    curves: Curves
    shifts: Shifts | None
    overlays: Overlays

    @property
    def notes(self) -> list[Note]:
        """All the notes on them."""
        return all_notes(self.normalised, self.curves, self.shifts) + self.overlays.notes

    def write(self, out: DosesLayout, settings: Settings, label: str, inputs: Inputs) -> None:
        """Write the page, workbook and figures beside the stored tables."""
        further = self.shifts, self.overlays, settings.min_z_prime
        write_page(out, self.normalised, self.curves, label, inputs, *further)
        write_curves_workbook(out, self.curves, self.shifts, self.notes, label)
        if self.overlays.saved:
            self._save_figures(settings)

    def _save_figures(self, settings: Settings) -> None:
        import matplotlib  # late, as it is slow to import

        from drugscreen.report.figures.overlay import save_overlays
        from drugscreen.report.figures.style import use_style

        # `drugscreen.curves` runs in the user's process, whose own plots must not change.
        with matplotlib.rc_context(), warnings.catch_warnings():
            matplotlib.rcdefaults()
            use_style(settings)
            save_overlays(self.overlays, self.normalised, self.curves, self.shifts)


def write_curves_page(out: Layout, settings: Settings, inputs: Inputs) -> None:
    """Write the page, workbook and figures from the stored tables, and log their warnings."""
    normalised, curves = stored_normalised(out.doses), stored_curves(out.doses)
    shifts = stored_shifts(out.doses) if settings.compare_to else None
    overlays = choose_overlays(curves.table, shifts, settings, out.doses.figures)
    out.doses.figures.mkdir(parents=True, exist_ok=True)
    results = CurveOutputs(normalised, curves, shifts, overlays)
    results.write(out.doses, settings, settings.label or file_name(settings.response), inputs)
    for note in results.notes:
        if note.is_warning:
            log.warning(note)


SETTINGS += [*keys_of("shifts overlays"), "figure_font_size"]


def run_curves(source: Path, folder: Path, config: Mapping[str, Any]) -> CurveOutputs:
    """Read, normalise, fit and compare the wells of `source`, and write it all in `folder`."""
    for key in config.keys() - {*SETTINGS, "label"}:
        raise unknown("setting for curves", key, [*SETTINGS, "label"])
    settings, layout = load_settings(dict(config)), Layout(folder)
    out = layout.doses
    refuse_inputs_at([*out.files(), out.figures], [on_disk(source)])
    options = Options.from_settings(settings)
    wells = read_screen_of_wells(source, options)
    normalised = normalise(wells, options)
    curves = fit_curves(normalised)
    shifts = compare_curves(curves, settings.compare_to) if settings.compare_to else None
    overlays = choose_overlays(curves.table, shifts, settings, out.figures)
    outputs = CurveOutputs(normalised, curves, shifts, overlays)

    # Nothing is written before here, so a fault in the input leaves an earlier run whole.
    unwritten = set() if shifts else {out.shifts, out.about_shifts}
    written = {*out.files() - unwritten, *overlays.files}
    label = settings.label or source.absolute().name
    inputs = {"response": {"source": source.absolute().name, "sha256": checksum(source)}}
    with sole_run(folder):
        if note := keep_users_files(layout, written):
            log.warning(note)
        for outdated in set(as_written(layout, [out.figures, *unwritten])) - written:
            outdated.unlink()
        steps.write_wells(out, wells)
        steps.write_normalised(out, normalised)
        steps.write_curves(out, normalised, curves)
        if shifts:
            steps.write_shifts(out, shifts)
        outputs.write(out, settings, label, inputs)
        write_json(layout.records / "curves_alone.json", {"outputs": checksums(layout, written)})
    return outputs
