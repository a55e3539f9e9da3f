"""All that is made of fitted curves for people to read: the page, the workbook and the figures."""

import logging
import warnings
from dataclasses import dataclass

from drugscreen.core.notes import Note
from drugscreen.doses.curves import Curves
from drugscreen.doses.experiments.shifts import Shifts
from drugscreen.doses.normalise import Normalised
from drugscreen.doses.stored import stored_curves, stored_normalised, stored_shifts
from drugscreen.report.curves_page import all_notes, write_page
from drugscreen.report.curves_workbook import write_curves_workbook
from drugscreen.report.overlays import Overlays, choose_overlays
from drugscreen.settings import Settings
from drugscreen.sources.locations import Inputs, file_name
from drugscreen.store.layout import DosesLayout, Layout

log = logging.getLogger(__name__)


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
