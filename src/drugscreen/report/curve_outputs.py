"""All that is made of fitted curves for people to read: the page, the workbook and the figures."""

import logging
import shutil
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from drugscreen.core.notes import Note, unknown
from drugscreen.datasets.locations import Inputs
from drugscreen.doses import steps
from drugscreen.report.curves_page import all_notes, what_was_read, write_page
from drugscreen.report.pictures import choose_overlays
from drugscreen.report.workbooks import write_curves_workbook
from drugscreen.settings import Options, Settings, keys_of, load_settings
from drugscreen.store.files import atomic, checksum, on_disk, sole_run, write_json
from drugscreen.store.kept import as_written, checksums, keep_users_files, refuse_inputs_at
from drugscreen.store.layout import DosesLayout, Layout

log = logging.getLogger(__name__)

_SETTINGS = [key for key in keys_of("screen plates") if key in Options.__dataclass_fields__]
_SETTINGS += [*keys_of("shifts overlays"), "figure_font_size", "label"]

Account = tuple[dict[str, list[str]], list[Note]]  # the checklist of what was read, and all notes


def present_curves(out: DosesLayout, settings: Settings, label: str, inputs: Inputs) -> Account:
    """Write the page, the workbook and the figures from the stored tables."""
    normalised, curves = steps.stored_normalised(out), steps.stored_curves(out)
    shifts = steps.stored_shifts(out) if settings.compare_to else None
    overlays = choose_overlays(curves.table, shifts, settings, out.figures)
    notes = all_notes(normalised, curves, shifts) + overlays.notes
    write_page(out, normalised, curves, label, inputs, shifts, overlays, settings.min_z_prime)
    write_curves_workbook(out, curves, shifts, notes, label)
    out.figures.mkdir(parents=True, exist_ok=True)
    if overlays.saved:
        import matplotlib  # late, as it is slow to import

        from drugscreen.report.figures.overlay import save_overlays
        from drugscreen.report.figures.style import use_style

        # `drugscreen.curves` runs in the user's process, whose own plots must not change.
        with matplotlib.rc_context(), warnings.catch_warnings():
            matplotlib.rcdefaults()
            use_style(settings)
            save_overlays(overlays, normalised, curves, shifts)
    return what_was_read(normalised), notes


def run_curves(source: Path, folder: Path, config: Mapping[str, Any]) -> Account:
    """Run the workflow's steps for wells in this process, and put their files in `folder`."""
    for key in config.keys() - _SETTINGS:
        raise unknown("setting for curves", key, _SETTINGS)
    settings, layout, name = load_settings(config), Layout(folder), source.absolute().name
    refuse_inputs_at([*layout.doses.files(), layout.doses.figures], [on_disk(source)])
    # The steps write elsewhere, so that a fault in the input leaves an earlier run whole.
    with tempfile.TemporaryDirectory() as scratch:
        draft = DosesLayout(Path(scratch))
        steps.read_wells(source, draft, settings)
        steps.normalise_wells(draft, settings)
        steps.fit_wells(draft)
        if settings.compare_to:
            steps.compare_stored_curves(draft, settings.compare_to)
        inputs = {"response": {"source": name, "sha256": checksum(source)}}
        account = present_curves(draft, settings, settings.label or name, inputs)
        _replace_earlier_run(draft.root, layout)
    return account


def _replace_earlier_run(draft: Path, out: Layout) -> None:
    """Copy a draft's files into a results folder. Whatever is the user's there is kept."""
    drafted_files = filter(Path.is_file, draft.rglob("*"))
    files = {out.root / path.relative_to(draft): path for path in drafted_files}
    with sole_run(out.root):
        if note := keep_users_files(out, files):
            log.warning(note)
        optional = out.doses.figures, out.doses.shifts, out.doses.about_shifts
        for outdated in as_written(out, optional) - files.keys():
            outdated.unlink()
        for path, drafted in files.items():
            with atomic(path) as part:
                shutil.copyfile(drafted, part)
        write_json(out.records / "curves_alone.json", {"outputs": checksums(out, files)})
