"""Whether a stored table belongs to the data that its results folder now holds."""

import logging
from pathlib import Path

from drugscreen.core.errors import InputError
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.pipeline.records import StepRecord
from drugscreen.settings import typed
from drugscreen.store.files import digest
from drugscreen.store.layout import Layout

log = logging.getLogger(__name__)

_ADDED_SINCE = ("censored", "related")  # format 2, to what a fit rests on
_METHODS_SINCE = ("evidence_enet",)  # which a run of format 2 did not have among its defaults


def why_stale(out: Layout, table: Path) -> str | None:
    """Return why a table is out of date, or None if it is current.

    The source files are not looked at, as they may be on another machine.
    """
    if out.doses.names(table) and _is_of_an_earlier_screen(out):
        return "another screen has been read since"
    name = table.relative_to(out.root).as_posix()
    records = filter(None, map(StepRecord.read, sorted(out.records.glob("*.json"))))
    # Either of two steps may have made biomarkers.tsv.
    if changes := [one.changed_files(out) for one in records if name in (one.outputs or ())]:
        if all(changes):
            return f"{changes[0][0]} has changed since it was made"
        if not out.cohort.exists():
            log.warning("Warning: %s is missing, so %s cannot be checked.", out.cohort, table)
        return None
    return _why_stale_in_format_2(out, table) if out.cohort.exists() else None


def _is_of_an_earlier_screen(out: Layout) -> bool:
    """Return whether the tables of wells are left from before a screen that has none."""
    paths = out.record("wells"), out.record("intersect_lines")
    wells, cohort = map(StepRecord.read, paths)
    if not (wells and cohort) or wells.content.items() <= cohort.content.items():
        return False
    return paths[0].stat().st_mtime < paths[1].stat().st_mtime


def _why_stale_in_format_2(out: Layout, table: Path) -> str | None:
    """Judge a table of format 2, whose records name no files but have a digest of the fits."""
    scores = [out.predictions, out.scores, out.summary, out.tuning]
    comparisons = [out.comparisons, out.ranks, out.calibration, out.line_scores]
    steps = dict.fromkeys(scores + comparisons, "aggregate") | {out.biomarkers: "biomarkers"}
    if table in steps and (record := StepRecord.read(out.record(steps[table]))):
        same = record.content.get("fits") == _format_2_digest(out, record)
        return None if same else "it was made from other data"

    cohort = StepRecord.read(out.record("intersect_lines"))
    if cohort and cohort.outputs and out.names(table):
        return "an earlier release made it, and the inputs have been read again since"
    return None


def _format_2_digest(out: Layout, record: StepRecord) -> str | None:
    catalog = FitCatalog(out, typed(record.settings))
    try:
        folders = catalog.folders()
    except InputError:  # a drug of that run is gone
        return None
    methods = [method for method in catalog.methods if method not in _METHODS_SINCE]
    bases = [catalog.fit_settings(f, method) for f in folders for method in methods]
    as_then = [{key: one[key] for key in one if key not in _ADDED_SINCE} for one in bases]
    return digest([basis | {"revision": 1} for basis in as_then])  # as every method's was
