"""The workflow's steps from a screen's file to its curves."""

from drugscreen.doses import stored
from drugscreen.doses.curves import fit_curves
from drugscreen.doses.experiments.shifts import compare_curves
from drugscreen.doses.normalise import normalise
from drugscreen.readers.response import read_screen_of_wells
from drugscreen.settings import Options, Settings
from drugscreen.sources.locations import describe_inputs, local_paths
from drugscreen.store.layout import Layout


def read_wells(out: Layout, settings: Settings) -> None:
    """Read the screen's wells, and store them as a table."""
    paths = local_paths(out, settings, ["response"])
    describe_inputs(paths, settings)  # for its check of a known checksum
    wells = read_screen_of_wells(paths["response"], Options.from_settings(settings))
    stored.write_wells(out.doses, wells)


def normalise_wells(out: Layout, settings: Settings) -> None:
    """Normalise the stored wells, and store their viabilities and the plates' quality."""
    wells = stored.stored_wells(out.doses)
    stored.write_normalised(out.doses, normalise(wells, Options.from_settings(settings)))


def fit_wells(out: Layout, settings: Settings) -> None:
    """Fit curves to the stored viabilities, and store them."""
    normalised = stored.stored_normalised(out.doses)
    stored.write_curves(out.doses, normalised, fit_curves(normalised))


def compare_stored_curves(out: Layout, settings: Settings) -> None:
    """Compare the stored curves with those of `compare_to`, and store the shifts."""
    curves = stored.stored_curves(out.doses)
    stored.write_shifts(out.doses, compare_curves(curves, settings.compare_to or ""))
