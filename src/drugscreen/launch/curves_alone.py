"""From wells to curves and their page in one process, with no expression and no Snakemake."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from drugscreen.core.errors import InputError, unknown
from drugscreen.doses import stored
from drugscreen.doses.curves import Curves, fit_curves
from drugscreen.doses.normalise import Normalised, normalise
from drugscreen.readers.response import read_screen_of_wells
from drugscreen.report.curves_page import write_page
from drugscreen.settings import Options, keys_of, load_settings
from drugscreen.store.layout import DosesLayout

SETTINGS = [key for key in keys_of("screen plates") if key in Options.__dataclass_fields__]


def make_curves(source: Path, folder: Path, config: Mapping[str, Any]) -> tuple[Normalised, Curves]:
    """Read, normalise and fit the wells of `source`, and write the tables and page in `folder`."""
    for key in config.keys() - {*SETTINGS, "label"}:
        raise unknown("setting for curves", key, [*SETTINGS, "label"])
    settings, out = load_settings(dict(config)), DosesLayout(folder)
    if source.resolve() in [path.resolve() for path in (*vars(out).values(), out.wells.parent)]:
        raise InputError(f"{source} is the input, and would be written to. Name another folder.")
    options = Options.from_settings(settings)
    wells = read_screen_of_wells(source, options)
    normalised = normalise(wells, options)
    curves = fit_curves(normalised)

    # Nothing is written before here, so a fault in the input leaves an earlier run whole.
    stored.write_wells(out, wells)
    stored.write_normalised(out, normalised)
    stored.write_curves(out, normalised, curves)
    write_page(out, normalised, curves, settings.label or source.absolute().name)
    return normalised, curves
