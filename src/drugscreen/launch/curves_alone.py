"""From wells to curves and their page in one process, with no expression and no Snakemake."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from drugscreen.core.errors import unknown
from drugscreen.doses import stored
from drugscreen.doses.curves import fit_curves
from drugscreen.doses.experiments.shifts import compare_curves
from drugscreen.doses.normalise import normalise
from drugscreen.pipeline.earlier_outputs import Ownership
from drugscreen.readers.response import read_screen_of_wells
from drugscreen.report.curve_outputs import CurveOutputs
from drugscreen.report.overlays import choose_overlays
from drugscreen.settings import Options, keys_of, load_settings
from drugscreen.store import ledger
from drugscreen.store.files import on_disk
from drugscreen.store.layout import Layout
from drugscreen.store.locks import sole_run

SETTINGS = [key for key in keys_of("screen plates") if key in Options.__dataclass_fields__]
SETTINGS += [*keys_of("shifts overlays"), "figure_font_size"]


def run_curves(source: Path, folder: Path, config: Mapping[str, Any]) -> CurveOutputs:
    """Read, normalise, fit and compare the wells of `source`, and write it all in `folder`."""
    for key in config.keys() - {*SETTINGS, "label"}:
        raise unknown("setting for curves", key, [*SETTINGS, "label"])
    settings, layout = load_settings(dict(config)), Layout(folder)
    out = layout.doses
    ledger.refuse_to_replace_inputs([*vars(out).values(), out.wells.parent], [on_disk(source)])
    options = Options.from_settings(settings)
    wells = read_screen_of_wells(source, options)
    normalised = normalise(wells, options)
    curves = fit_curves(normalised)
    shifts = compare_curves(curves, settings.compare_to) if settings.compare_to else None
    overlays = choose_overlays(curves.table, shifts, settings, out.figures)
    outputs = CurveOutputs(normalised, curves, shifts, overlays)

    # Nothing is written before here, so a fault in the input leaves an earlier run whole.
    unwritten = {out.root, out.figures, *([] if shifts else [out.shifts, out.about_shifts])}
    written = [path for path in vars(out).values() if path not in unwritten] + overlays.files
    with sole_run(folder):
        ownership = Ownership(layout)
        ledger.refuse_to_replace(layout, written, ownership.made)
        ownership.adopt()
        with ledger.recording(layout, ledger.OF_CURVES):
            stored.write_wells(out, wells)
            stored.write_normalised(out, normalised)
            stored.write_curves(out, normalised, curves)
            if shifts:
                stored.write_shifts(out, shifts)
            outputs.write(folder, settings, settings.label or source.absolute().name)
    return outputs
