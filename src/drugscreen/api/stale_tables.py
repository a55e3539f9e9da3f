"""Whether a stored table belongs to the data that its results folder now holds."""

import contextlib
import logging
from pathlib import Path
from typing import Any

from drugscreen.core.errors import InputError
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.settings import typed
from drugscreen.store.files import DamagedError, digest, read_json
from drugscreen.store.kept import checksums
from drugscreen.store.layout import Layout

log = logging.getLogger(__name__)

Record = dict[str, Any]  # a step's stamp, or what an earlier format had in its place

_ADDED_SINCE = ("censored", "related")  # format 2, to what a fit rests on
_METHODS_SINCE = ("evidence_enet",)  # which a run of format 2 did not have among its defaults


def why_stale(out: Layout, table: Path) -> str | None:
    """Return why a table is out of date, or None if it is current.

    The source files are not looked at, as they may be on another machine.
    """
    name = table.relative_to(out.root).as_posix()
    records = map(_read, [*out.records.glob("*.json"), *out.stamps.glob("*.json")])
    # Several may list it: two steps make biomarkers.tsv, and an earlier format's records stay.
    reasons = [_change_since(out, one) for one in records if name in (one.get("outputs") or ())]
    if not reasons:
        return _why_stale_in_format_2(out, table) if out.cohort.exists() else None
    if all(reasons):
        return reasons[-1]
    if not out.cohort.exists():
        log.warning("Warning: %s is missing, so %s cannot be checked.", out.cohort, table)
    return None


def settings_of_the_tables(out: Layout) -> dict[str, Any] | None:
    """Return the settings with which the study's tables were made, if those are on record."""
    if stamp := _read(out.stamp("aggregate")):
        return stamp["origins"]["aggregate"]["settings"]
    return _read(out.records / "collect.json").get("settings")


def _read(path: Path) -> Record:
    with contextlib.suppress(FileNotFoundError, DamagedError):
        return read_json(path)
    return {}


def _change_since(out: Layout, record: Record) -> str | None:
    """Return what has changed since a step ran, or None."""
    files = record.get("inputs", {}) | record["outputs"]
    for name, content in checksums(out, (out.root / name for name in files)).items():
        if content != files[name]:
            return f"{name} has changed since it was made"
    # The tables of wells are no input of a later screen that has none.
    wells, cohort = record.get("origins", {}).get("wells"), _read(out.stamp("intersect_lines"))
    if wells and cohort and record["written"] < cohort["written"]:
        screen = cohort["origins"]["intersect_lines"]["sources"]["response"]
        if wells["sources"]["response"] != screen:
            return "another screen has been read since"
    return None


def _why_stale_in_format_2(out: Layout, table: Path) -> str | None:
    """Judge a table of format 2, whose records name no files but have a digest of the fits."""
    scores = [out.predictions, out.scores, out.summary, out.tuning]
    comparisons = [out.comparisons, out.ranks, out.calibration, out.line_scores]
    steps = dict.fromkeys(scores + comparisons, "collect") | {out.biomarkers: "biomarkers"}
    if table in steps and (record := _read(out.records / f"{steps[table]}.json")):
        same = record["content"].get("fits") == _format_2_digest(out, record)
        return None if same else "it was made from other data"

    is_read_again = out.stamp("intersect_lines").exists()
    if table in out.files() and (
        is_read_again or _read(out.records / "cohort.json").get("outputs")
    ):
        return "there is no record of it, and the inputs have been read again since"
    return None


def _format_2_digest(out: Layout, record: Record) -> str | None:
    catalog = FitCatalog(out, typed(record["settings"]))
    try:
        folders = catalog.folders()
    except InputError:  # a drug of that run is gone
        return None
    methods = [method for method in catalog.methods if method not in _METHODS_SINCE]
    bases = [catalog.fit_settings(f, method) for f in folders for method in methods]
    as_then = [{key: one[key] for key in one if key not in _ADDED_SINCE} for one in bases]
    return digest([basis | {"revision": 1} for basis in as_then])  # as every method's was
