"""From wells to curves and their page in one process, with no expression and no Snakemake."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from drugscreen.core.errors import unknown
from drugscreen.doses import stored
from drugscreen.doses.curves import fit_curves
from drugscreen.doses.experiments.shifts import compare_curves
from drugscreen.doses.normalise import normalise
from drugscreen.readers.response import read_screen_of_wells
from drugscreen.report.curve_outputs import CurveOutputs
from drugscreen.report.overlays import choose_overlays
from drugscreen.settings import Options, keys_of, load_settings
from drugscreen.store.files import checksum, on_disk, write_json
from drugscreen.store.kept import as_written, checksums, keep_users_files, refuse_inputs_at
from drugscreen.store.layout import Layout
from drugscreen.store.locks import sole_run

log = logging.getLogger(__name__)

SETTINGS = [key for key in keys_of("screen plates") if key in Options.__dataclass_fields__]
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
        stored.write_wells(out, wells)
        stored.write_normalised(out, normalised)
        stored.write_curves(out, normalised, curves)
        if shifts:
            stored.write_shifts(out, shifts)
        outputs.write(out, settings, label, inputs)
        write_json(layout.records / "curves_alone.json", {"outputs": checksums(layout, written)})
    return outputs
